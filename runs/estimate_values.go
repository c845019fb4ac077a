package runs

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/samples"
)

// scorer evaluates expressions on a file of samples.
type scorer struct {
	Question
	path       string
	scan       func(samples.Visitor) (*samples.File, error)
	model      *model.Model      // nil unless it is at hand
	classifier *model.Classifier // nil until an expression needs it
	doubts     []string
	shapes     map[string][]int // of each f that has several axes
}

// evaluate returns the file with only its weights, and the value of each expression at each sample, row by row.
func (s *scorer) evaluate(ctx context.Context, texts []string) (*samples.File, [][]float64, error) {
	var formulas []*expression.Formula
	var weights []float64
	tables, started := make([]expression.Table, len(texts)), false
	var expressions []string
	var places []int // of each expression among the texts
	for i, text := range texts {
		if !host.Named(text) {
			expressions, places = append(expressions, text), append(places, i)
		}
	}
	count, checked := 0, false
	record := func(row []float64) error {
		for j, f := range formulas {
			if err := tables[places[j]].Add(f, row); err != nil {
				return err
			}
		}
		if !checked {
			checked = true
			return fits(tables, count)
		}
		return nil
	}
	file, err := s.scan(func(h samples.Header, x, logWeights []float64) (err error) {
		if !started {
			if formulas, err = s.formulas(ctx, expressions, h); err != nil {
				return err
			}
			count, started = h.Sets*h.N, true
		}
		weights = append(weights, logWeights...)
		for i, text := range texts {
			if host.Named(text) {
				more, err := functions.ApplyHosted(ctx, text, h, x)
				if err != nil {
					return err
				}
				tables[i].Values, tables[i].Width = append(tables[i].Values, more...), len(more)/(len(x)/h.Dim)
			}
		}
		if !slices.ContainsFunc(formulas, (*expression.Formula).Classifies) {
			if err := functions.VisitRows(x, h.Dim, nil, nil, record); err != nil {
				return err
			}
			return ctx.Err()
		}
		return s.classify(ctx, x, h.Dim, record)
	})
	if err != nil {
		return nil, nil, err
	}
	file.LogWeights = weights
	values := make([][]float64, len(texts))
	for i, table := range tables {
		values[i] = table.Values
	}
	for j, f := range formulas {
		if f.IsState() && len(file.Shape) > 1 && tables[places[j]].Width == file.Dim {
			s.shapes[expressions[j]] = file.Shape
		}
	}
	return file, values, nil
}

// fits checks that memory can hold the values of some functions at all of count samples, and makes room for them.
func fits(tables []expression.Table, count int) error {
	width := 0
	for _, table := range tables {
		width += table.Width
	}
	if err := memory.Range("the number of samples times the entries of f", count*width, 0, limit.HeldValues); err != nil {
		return fmt.Errorf("%w; ask for a part at a time, as with --f 'x[0:100]'", err)
	}
	for i, table := range tables {
		tables[i].Values = slices.Grow(table.Values, max(0, count*table.Width-len(table.Values)))
	}
	return nil
}

// classify visits rows with their scores. A model with a classifier has no units, so its values are its states.
func (s *scorer) classify(ctx context.Context, x []float64, dim int, visit func(row []float64) error) error {
	var states []float32
	for rows := range slices.Chunk(x, functions.RowsAtOnce*dim) {
		states = states[:0]
		for _, value := range rows {
			states = append(states, float32(value))
		}
		if err := functions.VisitRows(rows, dim, states, s.classifier, visit); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// formulas compiles the expressions for the file's samples, if their values fit in memory.
func (s *scorer) formulas(ctx context.Context, texts []string, h samples.Header) ([]*expression.Formula, error) {
	most := min(limit.EstimateSamples, limit.HeldValues/max(1, len(texts)))
	if err := memory.Range("the number of samples", h.Sets*h.N, 1, most); err != nil {
		return nil, err
	}
	scope := scopeOf(h)
	scope.Classes = func() (_ []string, err error) {
		if s.classifier == nil {
			if s.classifier, err = s.openClassifier(ctx, h); err != nil {
				return nil, err
			}
		}
		return s.classifier.Classes, nil
	}
	return functions.Formulas(texts, scope)
}

func scopeOf(h samples.Header) expression.Scope {
	return expression.Scope{Columns: h.Names(), Kinds: h.Kinds, Unread: h.Unread}
}

// openClassifier returns that of the model which drew the samples.
func (s *scorer) openClassifier(ctx context.Context, h samples.Header) (*model.Classifier, error) {
	if len(h.Meta) == 0 { // The record of a CSV file comes only with the whole.
		file, err := s.scan(func(samples.Header, []float64, []float64) error { return ctx.Err() })
		if err != nil {
			return nil, err
		}
		h = file.Header
	}
	record, err := recordOf(s.path, h)
	if err != nil {
		return nil, err
	}
	m, err := s.openModel(ctx, record)
	if err != nil {
		return nil, err
	}
	classifier, err := m.Classifier()
	if err != nil {
		return nil, err
	}
	if dim := m.Dim(); dim != h.Dim {
		return nil, fault.Input("%s has %d coordinates, and %s has %d", m.Name, dim, s.path, h.Dim)
	}
	if record != nil && record.Fingerprint != m.Fingerprint {
		other := m.Name + " is not the model that drew these samples, or they were repainted under another --image and --mask"
		if s.Model == "" {
			return nil, fault.Input("%s: give those, or the right --model", other)
		}
		s.doubts = append(s.doubts, other+", so its classifier may misread them")
	}
	return classifier, nil
}

func (s *scorer) openModel(ctx context.Context, record *Record) (_ *model.Model, err error) {
	name, options := s.Model, model.Options{}
	if name == "" && s.model != nil {
		return s.model, nil
	}
	if name == "" && record == nil {
		return nil, fault.Input("nothing says which model drew %s: give --model", s.path)
	}
	if strings.Contains(name, "://") || name == "" && strings.Contains(record.Model, "://") {
		return nil, fault.Input("a model on a server has none: score the samples yourself, and give --values")
	}
	if record != nil {
		origin := record.origin(s.path)
		if name == "" {
			if name, err = origin.Name(); err != nil {
				return nil, err
			}
		}
		if options, err = origin.Complete(name, origin.Options); err != nil {
			return nil, err
		}
	}
	options.Image, options.Mask = s.Image, s.Mask
	m, err := reopen(ctx, name, options, record)
	if err != nil && s.Model == "" {
		return nil, fmt.Errorf("%w; say where the model is now with --model", err)
	}
	return m, err
}

// reopen opens a model, under each of a record's classes if it is a flow of images that was run under several.
func reopen(ctx context.Context, name string, options model.Options, record *Record) (*model.Model, error) {
	if record == nil || record.Conditions == nil {
		return model.Open(ctx, name, options)
	}
	plain := options
	plain.Guidance = 0
	m, err := model.Open(ctx, name, plain)
	if err != nil || m.Saved() == nil || m.Saved().Images == nil {
		return m, err
	}
	options.Prompts = record.Conditions
	return model.Open(ctx, name, options)
}
