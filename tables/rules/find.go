package rules

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/tables/ranks"
)

const (
	// leastEvidence is how unlikely a rule must be among unrelated columns: once in e²⁰ tables. It is also the number of
	// rows that would break the rule if they took their cells from other rows.
	leastEvidence = 20
	// mostSearched is the number of columns among which rules are sought.
	mostSearched = 256
	// mostKnots is shared among the columns, so that the rules of a wide table fit a checkpoint's header.
	mostKnots = 32768
	// mostVisits bounds the rows that each kind of search reads. It is a count, so that every machine finds the same rules.
	mostVisits = 100_000_000
)

// Found is what a search of a table gave.
type Found struct {
	*Set
	// Columns holds the table, with each blank that a category keeps as its last level.
	Columns []table.Column
	// Rules and Blanks say in words what was found, and what becomes of each column's blanks.
	Rules, Blanks []string

	sampled int
}

// search is the state of Find.
type search struct {
	Found
	rules    []*Rule // by column
	searched []int   // the columns to try, the given ones first
	order    []int   // the rows, shuffled
	visits   int
}

// Find seeks the rules of some columns, given others. keep overrules, by a column's name, whether its blanks are kept.
func Find(ctx context.Context, fitted, given []table.Column, keep map[string]bool, rng *rand.Rand) (*Found, error) {
	s := &search{Found: Found{Columns: slices.Concat(fitted, given), sampled: len(fitted)}, order: rng.Perm(len(fitted[0].Values))}
	s.rules = make([]*Rule, len(s.Columns))
	for k := range min(len(s.Columns), mostSearched) {
		s.searched = append(s.searched, (k+len(fitted))%len(s.Columns))
	}
	for _, step := range []func(){func() { s.findBlanks(keep) }, s.findLookups, s.findProducts, s.findBounds} {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		s.visits = 0
		step()
	}
	s.arrange()
	return &s.Found, nil
}

// rule returns a column's rule, which it makes if there is none.
func (s *search) rule(j int) *Rule {
	if s.rules[j] == nil {
		s.rules[j] = &Rule{Column: j}
		if c := s.Columns[j]; c.Levels == nil {
			s.rules[j].Own = new(ranks.ColumnOf(c.Name, c.Values, min(256, mostKnots/len(s.Columns))))
		}
	}
	return s.rules[j]
}

// mayRead reports whether column j is sampled, and can follow from some others without a circle.
func (s *search) mayRead(j int, inputs ...int) bool {
	seen, inputs := map[int]bool{}, slices.Clone(inputs)
	for i := 0; i < len(inputs); i++ {
		if k := inputs[i]; !seen[k] {
			seen[k], inputs = true, append(inputs, s.rules[k].inputs()...)
		}
	}
	return j < s.sampled && !seen[j]
}

// arrange makes the set, with each rule after those that it reads.
func (s *search) arrange() {
	set, done := new(Set), map[int]bool{}
	var add func(j int)
	add = func(j int) {
		if r := s.rules[j]; r != nil && !done[j] {
			done[j] = true
			for _, k := range r.inputs() {
				add(k)
			}
			set.Rules = append(set.Rules, r)
		}
	}
	for j := range s.rules {
		add(j)
	}
	for _, r := range set.Rules {
		with, without := r.form(s.sampled, true), r.form(s.sampled, false)
		if with.beside != without.beside {
			set.Needs = append(set.Needs, with.beside.Column-s.sampled)
		}
		for i := 0; with.marked != without.marked && i < len(r.Blank.When); i++ {
			if k := r.Blank.When[i].Column - s.sampled; k >= 0 {
				set.Needs = append(set.Needs, k)
			}
		}
	}
	if set.Rules != nil {
		s.Set = set
	}
}

// Rewritten returns the table that the flow learns: that of its own transform, or that of the Informed one.
func (f *Found) Rewritten(informed bool) (fitted, given []table.Column) {
	columns, row := slices.Clone(f.Columns), make([]float64, len(f.Columns))
	for i := 0; f.Set != nil && i < len(f.Set.Rules); i++ {
		r := f.Set.Rules[i]
		if as := r.form(f.sampled, informed); as != (form{}) {
			values, read := make([]float64, len(columns[0].Values)), append(r.inputs(), r.Column)
			for at := range values {
				for _, j := range read {
					row[j] = f.Columns[j].Values[at]
				}
				values[at] = r.rewrite(row, as)
			}
			columns[r.Column].Values = values
		}
	}
	return columns[:f.sampled:f.sampled], append([]table.Column(nil), columns[f.sampled:]...)
}

func (s *search) name(j int) string { return text.Short(s.Columns[j].Name, 40) }

// numbers returns some of the searched columns that hold numbers.
func (s *search) numbers(most int) []int {
	all := slices.DeleteFunc(slices.Clone(s.searched), func(j int) bool { return s.Columns[j].Levels != nil })
	return all[:min(len(all), most)]
}

// counts returns how often each value occurs.
func counts(values []float64) map[float64]int {
	all := map[float64]int{}
	for _, x := range values {
		if !math.IsNaN(x) {
			all[x]++
		}
	}
	return all
}
