package rules

import (
	"math"
	"sort"

	"github.com/sriw-flow/sriw/tables/ranks"
)

// Bound says that a column is at most another or, if AtLeast, at least that.
type Bound struct {
	Column  int  `json:"column"`
	AtLeast bool `json:"at_least,omitempty"`
	// Ties says that the two are often equal. A value past the bound then lands on it, and otherwise as far inside it.
	Ties bool `json:"ties,omitempty"`
	// Relative has the flow learn the column's share of its upper bound, or its excess over its lower one.
	// The ties are then one value, whose probability the transform keeps.
	Relative bool `json:"relative,omitempty"`
}

// floor is the least value that a column can take.
func floor(own *ranks.Marginal) float64 { return own.Value(math.Inf(-1)) }

// relative is NaN where the bound leaves no room, so that any share will do.
func (b *Bound) relative(x, bound float64, own *ranks.Marginal) float64 {
	if b.AtLeast {
		return x - bound
	}
	least := floor(own)
	if bound <= least {
		return math.NaN()
	}
	return (x - least) / (bound - least)
}

func (b *Bound) absolute(relative, bound float64, own *ranks.Marginal) float64 {
	if b.AtLeast && relative <= 0 || !b.AtLeast && relative >= 1 {
		return b.inside(bound, own)
	} else if b.AtLeast {
		return own.Nearest(bound + relative)
	}
	least := floor(own)
	return own.Nearest(least + relative*(bound-least))
}

func (b *Bound) broken(x, bound float64) bool {
	return b.AtLeast && x < bound || !b.AtLeast && x > bound
}

// inside returns the value nearest to a bound that respects it, and that the column can take if there is any such.
func (b *Bound) inside(bound float64, own *ranks.Marginal) float64 {
	switch {
	case own.Whole && b.AtLeast:
		bound = math.Ceil(bound)
	case own.Whole:
		bound = math.Floor(bound)
	}
	k := sort.SearchFloat64s(own.X, bound)
	switch {
	case k == 0 || k == len(own.X) || own.Nearest(bound) == bound:
		return bound
	case b.AtLeast:
		return own.X[k]
	}
	return own.X[k-1]
}

// within moves a value inside its bounds. The first round keeps it off those that have no ties, and the second, which
// lands on them, settles what the first has broken again.
func within(x float64, bounds []Bound, row []float64, own *ranks.Marginal) float64 {
	for _, b := range bounds {
		bound := row[b.Column]
		if b.Ties || !b.broken(x, bound) && x != bound {
			continue
		}
		if x = own.Nearest(2*bound - x); x == bound && own.Whole {
			step := -1.0
			if b.AtLeast {
				step = 1
			}
			x = own.Nearest(bound + step)
		}
	}
	for _, b := range bounds {
		if bound := row[b.Column]; b.broken(x, bound) {
			x = b.inside(bound, own)
		}
	}
	return x
}
