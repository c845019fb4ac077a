package rules

import (
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/text"
)

const (
	mostConditions = 3
	leastCovered   = 5 // blanks, for each condition
)

// Condition holds where a category has one of some Levels, or else where a number is at most or at least a Limit.
type Condition struct {
	Column  int     `json:"column"`
	Levels  []int   `json:"levels,omitempty"`
	Limit   float64 `json:"limit,omitempty"`
	AtLeast bool    `json:"at_least,omitempty"`
}

func (c Condition) holds(x float64) bool {
	switch {
	case c.Levels != nil:
		return !math.IsNaN(x) && slices.Contains(c.Levels, int(x))
	case c.AtLeast:
		return x >= c.Limit
	}
	return x <= c.Limit
}

func (s *search) conditionText(c Condition) string {
	var levels []string
	for _, k := range c.Levels {
		levels = append(levels, fmt.Sprintf("%q", text.Short(s.Columns[c.Column].Levels[k], 24)))
	}
	switch {
	case len(levels) == 1:
		return s.name(c.Column) + " is " + levels[0]
	case levels != nil:
		return s.name(c.Column) + " is one of " + text.Listed(levels)
	case c.AtLeast:
		return s.name(c.Column) + " is at least " + text.Exact(c.Limit)
	}
	return s.name(c.Column) + " is at most " + text.Exact(c.Limit)
}

// explain returns conditions that hold in just the rows where column j is blank, or nil. A row in which a condition's
// own column is blank says nothing, but few of the blanks may lie in such rows.
func (s *search) explain(j, missing int) (when []Condition) {
	values := s.Columns[j].Values
	if missing < leastCovered || s.visits > mostVisits {
		return nil
	}
	var left []int
	for i, x := range values {
		if math.IsNaN(x) {
			left = append(left, i)
		}
	}
	var candidates []Condition
	for _, k := range s.searched {
		if s.visits <= mostVisits && s.mayRead(j, k) {
			candidates = append(candidates, s.onlyBlank(values, k)...)
		}
	}
	n, blanks := float64(len(values)), float64(missing)
	evidence := blanks*math.Log(n/blanks) + (n-blanks)*math.Log(n/(n-blanks))
	for range mostConditions {
		best, most := Condition{}, leastCovered-1
		for _, c := range candidates {
			if covered := len(left) - len(s.unmet(left, c)); covered > most {
				best, most = c, covered
			}
		}
		if most < leastCovered {
			return nil
		}
		when, left = append(when, best), s.unmet(left, best)
		evidence -= math.Log(float64(len(candidates))) + math.Ln2*float64(len(s.Columns[best.Column].Levels))
		told := func(i int) bool {
			return !slices.ContainsFunc(when, func(c Condition) bool { return math.IsNaN(s.Columns[c.Column].Values[i]) })
		}
		if evidence >= leastEvidence && 5*len(left) <= missing && !slices.ContainsFunc(left, told) {
			return when
		}
	}
	return nil
}

func (s *search) unmet(rows []int, c Condition) []int {
	s.visits += len(rows)
	return slices.DeleteFunc(slices.Clone(rows), func(i int) bool { return c.holds(s.Columns[c.Column].Values[i]) })
}

// onlyBlank returns the widest conditions on column k under which some values are all blank.
func (s *search) onlyBlank(values []float64, k int) (all []Condition) {
	other := s.Columns[k]
	s.visits += len(values)
	least, most := math.Inf(1), math.Inf(-1)
	seen, filled := make([]bool, len(other.Levels)), make([]bool, len(other.Levels))
	for i, x := range other.Values {
		switch present := !math.IsNaN(values[i]); {
		case math.IsNaN(x):
		case other.Levels != nil:
			seen[int(x)], filled[int(x)] = true, filled[int(x)] || present
		case present:
			least, most = min(least, x), max(most, x)
		}
	}
	if other.Levels != nil {
		c := Condition{Column: k}
		for level := range seen {
			if seen[level] && !filled[level] {
				c.Levels = append(c.Levels, level)
			}
		}
		if c.Levels == nil {
			return nil
		}
		return []Condition{c}
	}
	under, over := math.Inf(-1), math.Inf(1)
	for _, x := range other.Values {
		if x < least {
			under = max(under, x)
		} else if x > most {
			over = min(over, x)
		}
	}
	all = []Condition{{Column: k, Limit: under}, {Column: k, Limit: over, AtLeast: true}}
	return slices.DeleteFunc(all, func(c Condition) bool { return math.IsInf(c.Limit, 0) || least > most })
}
