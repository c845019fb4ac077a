package ranks

import (
	"math"
	"math/rand/v2"
	"slices"
)

// cells holds the range of ranks of each cell of a column, or of a link's residual.
type cells struct {
	from, to []float32
	// missing lists the rows without a value, slot has each row's index in that list or −1, and each of donors has a row
	// to stand in for each. All are nil for a full column.
	missing, slot []int32
	donors        [][]int32
}

// cellsOf ranks some values. Rounded values are ties too, so each stands for all within half the resolution.
func cellsOf(values []float64, m *Marginal) *cells {
	t := tallyOf(values)
	c := &cells{from: make([]float32, len(values)), to: make([]float32, len(values))}
	within, edge := t.resolution()/2, 0.1/float64(t.total)
	for row, x := range values {
		if math.IsNaN(x) {
			c.missing = append(c.missing, int32(row))
			continue
		}
		from, to := m.span(x, within)
		c.from[row], c.to[row] = float32(min(from, 1-edge)), float32(max(to, edge))
	}
	if c.missing != nil {
		c.slot = slices.Repeat([]int32{-1}, len(values))
		for i, row := range c.missing {
			c.slot[row] = int32(i)
		}
	}
	return c
}

func (c *cells) has(row int) bool { return c.slot == nil || c.slot[row] < 0 }

// source returns the row whose cell serves a row in one of the imputations.
func (c *cells) source(row, imputation int) int {
	if c.has(row) {
		return row
	}
	return int(c.donors[imputation][c.slot[row]])
}

// draw returns the score of a rank that is uniform over the cell's range.
func (c *cells) draw(rng *rand.Rand, row, imputation int) float32 {
	const edge = 1e-6
	row = c.source(row, imputation)
	p := float64(c.from[row]) + rng.Float64()*float64(c.to[row]-c.from[row])
	return float32(normalQuantile(min(1-edge, max(edge, p))))
}

// Rows is a table as a flow learns it: each use of a row draws its ties and its missing cells anew.
type Rows struct {
	*Transform
	cells       []*cells // of Columns, Given and Links, in that order
	given       [][]float64
	imputations int
}

// Draw fills in a state for a row, and the context of those given columns that are known. It is safe for concurrent use.
func (r *Rows) Draw(rng *rand.Rand, row int, known []bool, state, context []float32) {
	d, imputation := len(r.Columns), rng.IntN(r.imputations)
	for j := range r.Columns {
		state[j] = r.cells[j].draw(rng, row, imputation)
	}
	for i := range r.Links {
		if l := &r.Links[i]; !slices.ContainsFunc(l.On, func(j int) bool { return j >= d && !known[j-d] }) {
			state[l.Column] = r.cells[d+len(r.Given)+i].draw(rng, row, imputation)
		}
	}
	r.whiten(state)
	clear(context)
	for j := range r.Given {
		if known[j] {
			r.Given[j].describe(context, r.given[j][r.cells[d+j].source(row, imputation)])
		}
		context = context[r.Given[j].contextWidth():]
	}
}
