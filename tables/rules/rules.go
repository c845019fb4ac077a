// Package rules finds what holds in every row of a table, and makes it hold in every sample: blanks that mean something,
// a category that fixes another column, products and ratios, and one column being at most another.
//
// It is a layer above package ranks. It rewrites the table before training, and restores each row that the transform gives.
// Every column keeps its place in the flow, so a rule that needs an unknown given column leaves the flow's own value.
// Columns are numbered as in a ranks.Transform: those that are sampled, and then the given ones.
//
// Packages tables and checkpoints share it. A program uses it through the methods of checkpoints.Flow.
package rules

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/tables/ranks"
)

// Set holds a table's rules. Nil is a set without any.
type Set struct {
	// Rules has one entry for each column that others govern. Each comes after those of the columns that it reads.
	Rules []*Rule `json:"rules"`
	// Informed, if set, takes the place of the flow's transform when all the given columns in Needs are known.
	// Its table is rewritten with their help.
	Informed *ranks.Transform `json:"informed,omitempty"`
	Needs    []int            `json:"needs,omitempty"`

	known []float64 // the values of the given columns, or nil
}

// Rule says how one column follows from the flow's value for it and from the other columns.
type Rule struct {
	Column int `json:"column"`
	// Own is the distribution that a column of numbers has in the table, before any rewriting.
	Own     *ranks.Column `json:"own,omitempty"`
	Blank   *Blank        `json:"blank,omitempty"`
	Fixed   *Lookup       `json:"fixed,omitempty"`
	Product *Product      `json:"product,omitempty"`
	// Fixes lists the given columns that this category fixes, and which therefore restrict it.
	Fixes  []Lookup `json:"fixes,omitempty"`
	Bounds []Bound  `json:"bounds,omitempty"`
}

// derived reports whether other columns determine this one.
func (r *Rule) derived() bool { return r != nil && (r.Fixed != nil || r.Product != nil) }

// inputs lists the columns that the rule reads.
func (r *Rule) inputs() (columns []int) {
	if r == nil {
		return nil
	}
	if r.Blank != nil {
		for _, c := range r.Blank.When {
			columns = append(columns, c.Column)
		}
	}
	if r.Fixed != nil {
		columns = append(columns, r.Fixed.Column)
	}
	if r.Product != nil {
		columns = append(columns, r.Product.Of[:]...)
	}
	for _, l := range r.Fixes {
		columns = append(columns, l.Column)
	}
	for _, b := range r.Bounds {
		columns = append(columns, b.Column)
	}
	return columns
}

// Informs reports whether the Informed transform applies, given which of the given columns are known.
func (s *Set) Informs(known func(given int) bool) bool {
	return s != nil && s.Informed != nil && !slices.ContainsFunc(s.Needs, func(k int) bool { return !known(k) })
}

func (s *Set) informed() bool {
	return s.known != nil && s.Informs(func(k int) bool { return !math.IsNaN(s.known[k]) })
}

// Where returns the rules and the flow's transform for a value of each given column, with NaN for those that are unknown.
func (s *Set) Where(t *ranks.Transform, given []float64) (*Set, *ranks.Transform) {
	if s == nil {
		return nil, t.Where(given)
	}
	where := *s
	if where.known = given; where.informed() {
		t = s.Informed
	}
	return &where, t.Where(given)
}

// Variables describes the columns that a flow samples as the table has them, and not as they were rewritten.
func (s *Set) Variables(t *ranks.Transform) []ranks.Variable {
	all := ranks.Variables(t)
	if s == nil {
		return all
	}
	for _, r := range s.Rules {
		if v := &all[r.Column]; r.Own != nil {
			v.Kind, v.Missing = r.Own.Kind(), r.Own.Missing
			v.Least, v.Most = slices.Min(r.Own.Marginal.X), slices.Max(r.Own.Marginal.X)
		}
	}
	return all
}

// Missing reports whether a column of numbers may be missing in a sample.
func (s *Set) Missing(column int) bool {
	return s != nil && slices.ContainsFunc(s.Rules, func(r *Rule) bool { return r.Column == column && r.Own != nil && r.Blank != nil })
}
