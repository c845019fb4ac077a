package rules

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/tables/ranks"
)

// form is what the flow learns in place of a column.
type form struct {
	marked bool   // Blanks are the value Blank.Mark.
	beside *Bound // Values are relative to this bound.
}

// form depends on whether the given columns, which are those from the number sampled on, can be relied on.
func (r *Rule) form(sampled int, informed bool) (f form) {
	unsure := func(column int) bool { return column >= sampled && !informed }
	if b := r.Blank; b != nil {
		f.marked = r.Own == nil || b.When == nil || slices.ContainsFunc(b.When, func(c Condition) bool { return unsure(c.Column) })
	}
	for i, b := range r.Bounds {
		if b.Relative && !unsure(b.Column) {
			f.beside = &r.Bounds[i]
		}
	}
	return f
}

// rewrite returns what the flow learns of the rule's column in a row.
func (r *Rule) rewrite(row []float64, f form) float64 {
	switch x := row[r.Column]; {
	case f.marked && math.IsNaN(x):
		return r.Blank.Mark
	case f.beside != nil:
		return f.beside.relative(x, row[f.beside.Column], &r.Own.Marginal)
	default:
		return x
	}
}

// restore returns the value of the rule's column, in a row that has the flow's value there and final ones in its inputs.
func (r *Rule) restore(row []float64, f form) float64 {
	x := row[r.Column]
	if f.beside != nil {
		x = f.beside.absolute(x, row[f.beside.Column], &r.Own.Marginal)
	}
	if r.Blank != nil {
		var blank bool
		if x, blank = r.settleBlank(x, row, f.marked); blank {
			return x
		}
	}
	if r.Fixed != nil {
		x = r.Fixed.value(row[r.Fixed.Column], x)
	}
	if r.Product != nil {
		x = r.Product.value(row, x)
	}
	if r.Fixes != nil {
		x = agreeing(x, r.Fixes, row)
	}
	if r.Bounds != nil {
		x = within(x, r.Bounds, row, &r.Own.Marginal)
	}
	return x
}

func (s *Set) forms(t *ranks.Transform) (forms []form) {
	for _, r := range s.Rules {
		forms = append(forms, r.form(len(t.Columns), s.informed()))
	}
	return forms
}

// newRow returns room for the columns, followed by the given values.
func (s *Set) newRow(t *ranks.Transform) []float64 {
	row := slices.Repeat([]float64{math.NaN()}, len(t.Columns)+len(t.Given))
	copy(row[len(t.Columns):], s.known)
	return row
}

// Values returns the row of each state. A category is the index of its level, and a missing number is NaN.
func (s *Set) Values(t *ranks.Transform, states []float32) []float64 {
	values := t.Values(states)
	if s == nil {
		return values
	}
	d, forms, drawn, row := len(t.Columns), s.forms(t), s.newRow(t), s.newRow(t)
	sums := s.sums(t, forms)
	restore := func() {
		copy(row, drawn)
		for i, r := range s.Rules {
			row[r.Column] = r.restore(row, forms[i])
		}
	}
	for at := 0; at+d <= len(values); at += d {
		if copy(drawn, values[at:][:d]); slices.ContainsFunc(drawn[:d], math.IsNaN) {
			continue // A state that is no number must not pass for a row.
		}
		restore()
		for _, sum := range sums {
			if sum.mend(t, values[at:][:d], drawn, row) {
				restore()
			}
		}
		copy(values[at:], row[:d])
	}
	return values
}

// States returns a state for each row. Where the rules hide what the flow drew, it is one of many.
func (s *Set) States(t *ranks.Transform, values []float64) []float32 {
	if s == nil {
		return t.States(values)
	}
	d, forms, row, rewritten := len(t.Columns), s.forms(t), s.newRow(t), slices.Clone(values)
	for at := 0; at+d <= len(values); at += d {
		copy(row, values[at:][:d])
		for i, r := range s.Rules {
			x := r.rewrite(row, forms[i])
			if math.IsNaN(x) && r.Own != nil {
				x = t.Columns[r.Column].Marginal.Value(0)
			}
			rewritten[at+r.Column] = x
		}
	}
	return t.States(rewritten)
}
