// Package ranks maps the rows of a table to states that are near N(0, I), and any state back to a row that the table could hold.
//
// A cell becomes its rank, with ties spread over their range of ranks, and then the normal quantile of that: its score.
// A column that others nearly determine is ranked by its residual on them. A triangular map whitens the scores.
// A category is not ranked but chosen: its score picks a level by the probabilities that the rest of the row gives.
//
// Packages tables and checkpoints share it. A program uses it through the methods of checkpoints.Flow.
package ranks

import (
	"math"
	"slices"
)

// Column is the map between one column's values and its scores.
type Column struct {
	Name string `json:"name"`
	// Levels are the categories, and Order lists their indices as they stand along the axis. The marginal of a
	// category is that of its place in Order.
	Levels []string `json:"levels,omitempty"`
	Order  []int    `json:"order,omitempty"`
	Truth  bool     `json:"truth,omitempty"`
	// Missing counts the cells that the table lacked.
	Missing  int      `json:"missing,omitempty"`
	Marginal Marginal `json:"marginal"`
}

// Kind is truth, category, discrete, whole, mixed (continuous with atoms) or continuous.
func (c *Column) Kind() string {
	switch {
	case c.Truth:
		return "truth"
	case c.Levels != nil:
		return "category"
	case c.Marginal.discrete():
		return "discrete"
	case c.Marginal.Whole:
		return "whole"
	case c.Marginal.atoms() > 0:
		return "mixed"
	}
	return "continuous"
}

func (c *Column) value(z float64) float64 {
	x := c.Marginal.Value(z)
	if c.Levels == nil || math.IsNaN(x) {
		return x
	}
	return float64(c.Order[int(x)])
}

// place returns where a value stands on the marginal's axis.
func (c *Column) place(x float64) float64 {
	if c.Levels == nil || math.IsNaN(x) {
		return x
	}
	return float64(slices.Index(c.Order, int(x)))
}

// Link makes a column a weighted sum of others, plus a residual whose score takes the place of the column's own.
// Columns are numbered through Transform.Columns and then Transform.Given.
type Link struct {
	Column   int       `json:"column"`
	On       []int     `json:"on"`
	Weights  []float64 `json:"weights"`
	Residual Marginal  `json:"residual"`
}

// sum is NaN if the row lacks one of the terms.
func (l *Link) sum(row []float64) (sum float64) {
	for k, j := range l.On {
		sum += l.Weights[k] * row[j]
	}
	return sum
}

// Transform maps states to rows of a table, and back.
type Transform struct {
	// Columns has a column for each coordinate, and Given those that the flow is conditional on.
	Columns []Column `json:"columns"`
	Given   []Column `json:"given,omitempty"`
	// Links apply in order. One that needs a given column applies only when that is known.
	Links []Link `json:"links,omitempty"`
	// Mix, if set, holds the rows of a lower triangular L, with scores = L·state.
	Mix [][]float64 `json:"mix,omitempty"`
	// Warps, if set, then correct each score.
	Warps []Warp `json:"warps,omitempty"`
	// Chooser, if set, gives the categories and the numbers with few values. Without it their marginals do.
	Chooser *Chooser `json:"chooser,omitempty"`

	known []float64 // the values of Given, or nil
}

// Column returns a column by the number that links use.
func (t *Transform) Column(j int) *Column {
	if j < len(t.Columns) {
		return &t.Columns[j]
	}
	return &t.Given[j-len(t.Columns)]
}

// Where returns the transform for a value of each given column, with NaN for those that are unknown.
func (t *Transform) Where(given []float64) *Transform {
	where := *t
	where.known = given
	return &where
}

// newRow returns room for the columns, followed by the given values.
func (t *Transform) newRow() []float64 {
	row := slices.Repeat([]float64{math.NaN()}, len(t.Columns)+len(t.Given))
	copy(row[len(t.Columns):], t.known)
	return row
}

// Values returns the row of each state. A category is the index of its level.
func (t *Transform) Values(states []float32) []float64 {
	d := len(t.Columns)
	values, row, scores := make([]float64, len(states)), t.newRow(), make([]float64, d)
	chooser := t.pass()
	for at := 0; at+d <= len(states); at += d {
		for j, z := range t.scores(scores, states[at:][:d]) {
			row[j] = t.Columns[j].value(z)
		}
		if chooser != nil {
			chooser.choose(scores, row)
		}
		for i := range t.Links {
			l := &t.Links[i]
			if sum := l.sum(row); !math.IsNaN(sum) {
				row[l.Column] = t.Columns[l.Column].Marginal.Nearest(sum + l.Residual.Value(scores[l.Column]))
			}
		}
		copy(values[at:], row[:d])
	}
	return values
}

// pass returns nil if there is no chooser.
func (t *Transform) pass() *pass {
	if t.Chooser == nil {
		return nil
	}
	return t.layout().newPass()
}

// scores fills dst with the corrected scores of a state, and returns it.
func (t *Transform) scores(dst []float64, state []float32) []float64 {
	for j := range dst {
		if dst[j] = t.score(state, j); t.Warps != nil {
			dst[j] = t.Warps[j].apply(dst[j])
		}
	}
	return dst
}

func (t *Transform) score(state []float32, j int) (z float64) {
	if t.Mix == nil {
		return float64(state[j])
	}
	for k, weight := range t.Mix[j] {
		z += weight * min(math.MaxFloat32, max(-math.MaxFloat32, float64(state[k])))
	}
	return z
}

// States returns a state for each row. A tie takes its middle rank.
func (t *Transform) States(values []float64) []float32 {
	d := len(t.Columns)
	states, row, scores := make([]float32, len(values)), t.newRow(), make([]float64, d)
	chooser := t.pass()
	for at := 0; at+d <= len(values); at += d {
		state := states[at:][:d]
		copy(row, values[at:][:d])
		for j := range scores {
			c := &t.Columns[j]
			scores[j] = c.Marginal.Score(c.place(row[j]))
		}
		for i := range t.Links {
			l := &t.Links[i]
			if sum := l.sum(row); !math.IsNaN(sum) {
				scores[l.Column] = l.Residual.Score(row[l.Column] - sum)
			}
		}
		if chooser != nil {
			chooser.locate(scores, row, func(int) float64 { return 0.5 })
		}
		for j, z := range scores {
			if state[j] = float32(z); t.Warps != nil {
				state[j] = float32(t.Warps[j].undo(float64(state[j])))
			}
		}
		t.whiten(state)
	}
	return states
}

// whiten turns one row of scores into its state, in place.
func (t *Transform) whiten(z []float32) {
	for j, weights := range t.Mix {
		rest := float64(z[j])
		for k, weight := range weights[:j] {
			rest -= weight * float64(z[k])
		}
		z[j] = float32(rest / weights[j])
	}
}

// Invertible reports whether a row determines its state, which ties prevent.
func (t *Transform) Invertible() bool {
	return !slices.ContainsFunc(t.Columns, func(c Column) bool { return c.Kind() != "continuous" }) &&
		!slices.ContainsFunc(t.Links, func(l Link) bool { return l.Residual.Whole || l.Residual.atoms() > 0 })
}
