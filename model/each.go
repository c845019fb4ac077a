package model

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/images"
)

// promptEach makes m the model of all the conditions of --each. A file or a server has already bound their inputs.
func (m *Model) promptEach(o Options, p flow.Prompt) error {
	c := o.each
	if o.Score != "" {
		return fault.Input("--score is for one condition, so it does not go with --each: give only one")
	}
	flows, err := m.narrowEach(o)
	if err != nil {
		return err
	}
	members, shared := make([]flow.Model, c.count), map[string]int{}
	groups := grouped{of: make([]int, c.count)}
	for k := range members {
		if c.prompts != nil {
			p.Condition = c.prompts[k]
		}
		if group, ok := shared[p.Condition]; ok {
			members[k], groups.of[k] = groups.members[group], group
			continue
		}
		family := m.Family
		if flows != nil && c.inputs != nil {
			family = flows[k]
		} else {
			shared[p.Condition] = len(groups.members)
		}
		if members[k], err = family.Given(p); err != nil {
			return fmt.Errorf("--each, condition %d: %w", k, err)
		}
		groups.of[k], groups.members = len(groups.members), append(groups.members, members[k])
		if k == 0 {
			m.prompted = p
		}
	}
	m.Model = members[0]
	m.Conditions, m.Fingerprint = c.labels(members, m.saved != nil), c.fingerprint(members)
	if c.prompts != nil {
		m.Condition = ""
	}
	if m.Generator != nil {
		m.Generator = groups.generator()
	} else {
		m.Field = groups
	}
	if flows != nil {
		m.joinSaved(flows, members)
	}
	return nil
}

// narrowEach returns the saved flow under the given columns of each condition, or nil for a model from elsewhere.
func (m *Model) narrowEach(o Options) (flows []*checkpoints.Flow, err error) {
	if m.saved == nil || m.saved.Givens() == nil {
		if o.each.inputs != nil && !m.bindsEach {
			return nil, fault.Input("%s has no input or given column %q: for classes or prompts, use --each condition=FILE.txt",
				o.name, o.each.inputs[0].name)
		}
		if m.saved == nil || m.Outside() {
			return nil, nil
		}
	}
	texts := make([][]string, len(o.each.inputs))
	for i, v := range o.each.inputs {
		if texts[i], err = v.texts(); err != nil {
			return nil, err
		}
	}
	const mostNotes = 5
	more := 0
	for k := range o.each.count {
		one := Options{Given: slices.Clone(o.Given)}
		for i, v := range o.each.inputs {
			one.Given = append(one.Given, v.name+"="+texts[i][k])
		}
		f, warnings, err := one.narrow(m.saved)
		if err != nil {
			return nil, fmt.Errorf("--each, condition %d: %w", k, err)
		}
		flows = append(flows, f)
		for _, warning := range warnings {
			switch {
			case slices.Contains(m.notes, warning):
			case len(m.notes) < mostNotes:
				m.notes = append(m.notes, warning)
			default:
				more++
			}
		}
	}
	if more > 0 {
		m.notes = append(m.notes, fmt.Sprintf("%d more such warnings about the conditions of --each are left out", more))
	}
	return flows, nil
}

// joinSaved batches the conditions of a saved flow together, and gives each its own units.
func (m *Model) joinSaved(flows []*checkpoints.Flow, members []flow.Model) {
	if field := checkpoints.Together(flows, members); field != nil {
		m.Field = field
	}
	m.Reading, m.saved = m.saved.Model.Reading, flows[0]
	m.under = func(k int) *Model {
		one := *m
		one.Model, one.saved, one.under = members[k], flows[k], nil
		return &one
	}
}

// labels names each condition in a few words. A class keeps its whole name, by which a record finds it again.
func (c conditions) labels(members []flow.Model, classes bool) []string {
	labels := make([]string, c.count)
	for k := range labels {
		var words []string
		if prompt := members[k].Condition; c.prompts != nil && classes {
			words = append(words, prompt)
		} else if c.prompts != nil {
			words = append(words, shortened(prompt))
		}
		for _, v := range c.inputs {
			switch {
			case v.lines != nil:
				words = append(words, v.name+"="+shortened(v.lines[k]))
			case len(v.rows[k].Values) == 1:
				words = append(words, fmt.Sprintf("%s=%.7g", v.name, v.rows[k].Values[0]))
			default:
				words = append(words, fmt.Sprintf("%s[%d]", v.name, k))
			}
		}
		labels[k] = strings.Join(words, ", ")
	}
	return labels
}

func shortened(words string) string {
	if short := fmt.Sprintf("%.60s", words); short != words {
		return short + "…"
	}
	return words
}

func (c conditions) fingerprint(members []flow.Model) string {
	h := sha256.New()
	for k, member := range members {
		h.Write(fmt.Appendf(nil, "%q %q", member.Fingerprint, member.Condition))
		for _, v := range c.inputs {
			if v.lines != nil {
				h.Write(fmt.Appendf(nil, "%q %q", v.name, v.lines[k]))
			} else {
				h.Write(fmt.Appendf(nil, "%q %q", v.name, hashOf(v.rows[k])))
			}
		}
	}
	return images.Fingerprint(fmt.Sprintf("each %x", h.Sum(nil)))
}

// grouped serves many conditions with one call for each member, a model that serves some of them.
type grouped struct {
	members []flow.Model
	of      []int // the member of each condition
}

func (g grouped) Dim() int { return g.members[0].Dim() }

func (g grouped) Velocity(ctx context.Context, dst, x, t []float32) error {
	conditions := flow.ConditionsOf(ctx)
	return g.split(dst, len(t), conditions, func(m flow.Model, dst []float32, rows []int) error {
		return m.Field.Velocity(flow.WithConditions(ctx, picked(conditions, rows, 1)), dst, picked(x, rows, g.Dim()), picked(t, rows, 1))
	})
}

func (g grouped) generator() *flow.Generator {
	all := *g.members[0].Generator
	if len(g.members) == 1 {
		return &all
	}
	all.Preview, all.Gradient = nil, nil
	all.Generate = func(ctx context.Context, x []float32, in flow.Batch) error {
		return g.split(x, len(x)/all.Dim, in.Conditions, func(m flow.Model, x []float32, rows []int) error {
			return m.Generator.Generate(ctx, x, flow.Batch{Noise: picked(in.Noise, rows, all.NoiseDim), Conditions: picked(in.Conditions, rows, 1)})
		})
	}
	return &all
}

// split has each member fill its own rows of dst. They are nil if it has them all.
func (g grouped) split(dst []float32, count int, conditions []int, fill func(m flow.Model, dst []float32, rows []int) error) error {
	if conditions == nil || len(g.members) == 1 {
		return fill(g.members[0], dst, nil)
	}
	rowsOf, dim := make([][]int, len(g.members)), g.Dim()
	for row, condition := range conditions[:count] {
		rowsOf[g.of[condition]] = append(rowsOf[g.of[condition]], row)
	}
	for member, rows := range rowsOf {
		if rows == nil {
			continue
		}
		some := make([]float32, len(rows)*dim)
		if err := fill(g.members[member], some, rows); err != nil {
			return err
		}
		for i, row := range rows {
			copy(dst[row*dim:], some[i*dim:][:dim])
		}
	}
	return nil
}

// picked returns some rows of values, or all of them if rows is nil.
func picked[T any](values []T, rows []int, width int) []T {
	if rows == nil {
		return values
	}
	some := make([]T, 0, len(rows)*width)
	for _, row := range rows {
		some = append(some, values[row*width:][:width]...)
	}
	return some
}
