// Package functions turns expressions, and functions that Python lends, into functions of a model's states.
package functions

import (
	"context"
	"slices"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/model"
)

// Compile turns some texts into functions of a model's states. They speak of its
// columns in their own units, and of its classifier by class, score("NAME") and prob("NAME").
func Compile(m *model.Model, texts []string) (functions []expression.Batch, err error) {
	for _, text := range texts {
		f, err := Of(m, text)
		if err != nil {
			return nil, err
		}
		functions = append(functions, f)
	}
	return functions, nil
}

// Of is Compile for one text. A function whose value is a list gives its entries, row by row.
func Of(m *model.Model, text string) (expression.Batch, error) {
	if host.Named(text) {
		return hostedFunction(m, text)
	}
	f, err := expression.Compile(text, Scope(m))
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, x []float32) ([]float64, error) {
		var table expression.Table
		err := EachRow(ctx, m, x, f.Classifies(), func(row []float64) error { return table.Add(f, row) })
		return table.Values, err
	}, nil
}

// Columns returns the columns of a flow of a table as functions of its states.
// It leaves out categories and numbers that may be missing, which have no mean, and returns nil for any other model.
func Columns(m *model.Model) (functions []expression.Function) {
	for j, k := range m.Kinds() {
		if k.Levels == nil && !k.Missing || k.Truth {
			functions = append(functions, func(x []float32) (float64, error) { return m.Values(x)[j], nil })
		}
	}
	return functions
}

// Scope lists what an expression can name of a model.
func Scope(m *model.Model) expression.Scope {
	return expression.Scope{Columns: m.Names(), Kinds: m.Kinds(), Classes: func() ([]string, error) {
		c, err := m.Classifier()
		if err != nil {
			return nil, err
		}
		return c.Classes, nil
	}}
}

// Formulas compiles some expressions.
func Formulas(texts []string, scope expression.Scope) (formulas []*expression.Formula, err error) {
	for _, source := range texts {
		f, err := expression.Compile(source, scope)
		if err != nil {
			return nil, err
		}
		formulas = append(formulas, f)
	}
	return formulas, nil
}

// RowsAtOnce bounds the images that are decoded for the classifier at one time.
const RowsAtOnce = 256

// EachRow passes visit the row that expressions see of each of a model's states. visit must not keep it.
func EachRow(ctx context.Context, m *model.Model, x []float32, classify bool, visit func(row []float64) error) (err error) {
	dim := m.Dim()
	if len(x)%dim != 0 {
		return fault.Input("%d numbers are no whole states of %s, which have %d each", len(x), m.Name, dim)
	}
	var classifier *model.Classifier
	if classify {
		if classifier, err = m.Classifier(); err != nil {
			return err
		}
	}
	for states := range slices.Chunk(x, RowsAtOnce*dim) {
		if err := ctx.Err(); err != nil {
			return err
		}
		values := m.Values(states)
		if err := VisitRows(values, len(values)/(len(states)/dim), states, classifier, visit); err != nil {
			return err
		}
	}
	return nil
}

// VisitRows passes visit each row of some values, with the scores that any classifier gives to their states.
func VisitRows(values []float64, width int, states []float32, c *model.Classifier, visit func(row []float64) error) (err error) {
	var logits, scored []float64
	if c != nil {
		if logits, err = c.Logits(states); err != nil {
			return err
		}
	}
	for row := range slices.Chunk(values, width) {
		if c != nil {
			scored = expression.AppendScores(append(scored[:0], row...), logits[:len(c.Classes)])
			row, logits = scored, logits[len(c.Classes):]
		}
		if err := visit(row); err != nil {
			return err
		}
	}
	return nil
}
