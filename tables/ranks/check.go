package ranks

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// huge bounds every number of a transform, so that no sum or product of a few overflows.
const huge = 1e100

func moderate(numbers ...float64) bool {
	return !slices.ContainsFunc(numbers, func(x float64) bool { return !(math.Abs(x) <= huge) })
}

// Check returns an error unless the transform gives a valid row for every state of some dimension.
func (t *Transform) Check(dim int) error {
	damaged := func(part string) error {
		return fault.Input("the transform of the table is damaged in %.100s: train the flow again", part)
	}
	if len(t.Columns) != dim {
		return damaged("its number of columns")
	}
	for j := range dim + len(t.Given) {
		if c := t.Column(j); !c.valid() {
			return damaged("the column " + c.Name)
		}
	}
	if !t.validLinks() {
		return damaged("its links")
	}
	if t.Chooser != nil && !t.validChooser() {
		return damaged("its choice of levels")
	}
	if t.Warps != nil && len(t.Warps) != dim || slices.ContainsFunc(t.Warps, func(w Warp) bool { return !w.valid() }) {
		return damaged("its corrections")
	}
	if t.Mix != nil && len(t.Mix) != dim {
		return damaged("its whitening")
	}
	for j, weights := range t.Mix {
		if len(weights) != j+1 || !moderate(weights...) || weights[j] < 1e-6 {
			return damaged("its whitening")
		}
	}
	return nil
}

func (m *Marginal) valid() bool {
	tails := []float64{m.Below.Slope, m.Below.Room, m.Above.Slope, m.Above.Room}
	if len(m.P) < 2 || len(m.X) != len(m.P) || !moderate(slices.Concat(m.P, m.X, tails)...) {
		return false
	}
	first, last := m.P[0], m.P[len(m.P)-1]
	return slices.IsSorted(m.P) && slices.IsSorted(m.X) && first >= 0 && first < last && last <= 1 && slices.Min(tails) >= 0
}

func (c *Column) valid() bool {
	m := &c.Marginal
	if !m.valid() || len(c.Order) != len(c.Levels) || c.Truth && len(c.Levels) != 2 {
		return false
	}
	for place, level := range slices.Sorted(slices.Values(c.Order)) {
		if level != place {
			return false
		}
	}
	return c.Levels == nil || m.Whole && m.Value(-farthest) >= 0 && m.Value(farthest) < float64(len(c.Levels))
}

// validChooser reports whether each chosen column has options, and whether the weights fit them and cannot overflow.
func (t *Transform) validChooser() bool {
	const most = 1 << 20
	c, seen := t.Chooser, map[int]bool{}
	if len(c.Direct) != len(c.Columns) || c.Hidden < 1 || c.Hidden > most {
		return false
	}
	for k, j := range c.Columns {
		if j < 0 || j >= len(t.Columns) || seen[j] || t.Columns[j].options() == 0 || c.Direct[k] < 1 || c.Direct[k] > most {
			return false
		}
		seen[j] = true
	}
	for j := range len(t.Columns) + len(t.Given) {
		if column := t.Column(j); column.Levels != nil && (!column.Marginal.steps() ||
			column.Marginal.X[0] < 0 || slices.Max(column.Marginal.X) >= float64(len(column.Levels))) {
			return false
		}
	}
	return len(c.Weights) == t.layout().size*(1+min(1, len(t.Given))) &&
		!slices.ContainsFunc(c.Weights, func(w float32) bool { return !(math.Abs(float64(w)) <= most) })
}

// validLinks reports whether each link joins numbers, and needs no column that it or a later link gives.
func (t *Transform) validLinks() bool {
	number := func(j int) bool { return j >= 0 && j < len(t.Columns)+len(t.Given) && t.Column(j).Levels == nil }
	later := map[int]bool{}
	for _, l := range slices.Backward(t.Links) {
		if !number(l.Column) || l.Column >= len(t.Columns) || later[l.Column] {
			return false
		}
		later[l.Column] = true
		if len(l.On) != len(l.Weights) || !moderate(l.Weights...) || !l.Residual.valid() ||
			slices.ContainsFunc(l.On, func(j int) bool { return !number(j) || later[j] }) {
			return false
		}
	}
	return true
}
