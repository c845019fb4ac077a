package rules

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/tables/ranks"
)

// Check returns an error unless the rules fit the checked transform of a flow of some dimension.
func (s *Set) Check(t *ranks.Transform, dim int) error {
	if s == nil {
		return nil
	}
	if t == nil || !s.fits(t, dim) {
		return fault.Input("the rules of the table are damaged: train the flow again")
	}
	return nil
}

func (s *Set) fits(t *ranks.Transform, dim int) bool {
	alike := func(a, b ranks.Column) bool { return slices.Equal(a.Levels, b.Levels) && a.Name == b.Name }
	if u := s.Informed; u != nil &&
		(u.Check(dim) != nil || !slices.EqualFunc(t.Columns, u.Columns, alike) || !slices.EqualFunc(t.Given, u.Given, alike)) {
		return false
	}
	if slices.ContainsFunc(s.Needs, func(k int) bool { return k < 0 || k >= len(t.Given) }) {
		return false
	}
	later := map[int]bool{}
	for _, r := range slices.Backward(s.Rules) {
		if r == nil || r.Column < 0 || r.Column >= len(t.Columns) || later[r.Column] {
			return false
		}
		later[r.Column] = true
		if slices.ContainsFunc(r.inputs(), func(j int) bool { return j < 0 || j >= len(t.Columns)+len(t.Given) || later[j] }) ||
			!r.fits(len(t.Columns[r.Column].Levels)) {
			return false
		}
	}
	return true
}

// fits reports whether the rule gives only values that a column of so many levels can hold.
func (r *Rule) fits(levels int) bool {
	var values []float64
	if r.Blank != nil {
		values = append(values, r.Blank.Mark, r.Blank.Usual)
	}
	if l := r.Fixed; l != nil {
		for _, x := range l.Values {
			values = append(values, x)
		}
	}
	for _, l := range r.Fixes {
		for _, level := range l.Commonest {
			values = append(values, float64(level))
		}
	}
	if levels == 0 {
		return r.Own != nil && ranks.ValidNumbers(r.Own) && r.Fixes == nil
	}
	return r.Own == nil && r.Product == nil && r.Bounds == nil &&
		!slices.ContainsFunc(values, func(x float64) bool { return x != math.Floor(x) || x < 0 || x >= float64(levels) })
}
