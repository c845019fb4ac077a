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
	cells       []*cells    // of Columns, Given and Links, in that order
	values      [][]float64 // of Columns and Given
	imputations int
	plan        *layout // nil without a chooser
	// margins, under labels, has the share of each option's range of ranks that a chosen column leaves empty.
	margins []float64
}

// widestMargin is that of a column that the class decides. A flow blurs its data, and would cross a border without one.
const widestMargin = 0.7

func (r *Rows) count() int { return len(r.values[0]) }

// fill draws the scores of one of the table's rows, and its values, with NaN for the given columns that are not known.
func (r *Rows) fill(rng *rand.Rand, index int, known []bool, scores, row []float64) {
	d, imputation := len(r.Columns), rng.IntN(r.imputations)
	for j, values := range r.values {
		if row[j] = values[r.cells[j].source(index, imputation)]; j >= d && !known[j-d] {
			row[j] = math.NaN()
		}
	}
	for j := range scores {
		if r.plan != nil && r.plan.chosen[j] {
			scores[j] = rng.NormFloat64()
		} else {
			scores[j] = float64(r.cells[j].draw(rng, index, imputation))
		}
	}
	for i := range r.Links {
		if l := &r.Links[i]; !math.IsNaN(l.sum(row)) {
			scores[l.Column] = float64(r.cells[len(row)+i].draw(rng, index, imputation))
		}
	}
}

// Draw fills in a state for a row, and the context of those given columns that are known. It is safe for concurrent use.
//
// The score of a chosen column is plain noise, except under labels. Values is not told a sample's class, so the score
// then lies where it gives the row's own value, and the flow learns where that is for each class.
func (r *Rows) Draw(rng *rand.Rand, index int, known []bool, state, context []float32) {
	d := len(r.Columns)
	scores, row := make([]float64, d), make([]float64, len(r.values))
	r.fill(rng, index, known, scores, row)
	if r.margins != nil {
		r.plan.newPass().locate(scores, row, func(j int) float64 { return 0.5 + (1-r.margins[j])*(rng.Float64()-0.5) })
	}
	for j, z := range scores {
		state[j] = float32(z)
	}
	r.whiten(state)
	clear(context)
	for j := range r.Given {
		r.Given[j].describe(context, row[d+j])
		context = context[r.Given[j].contextWidth():]
	}
}

// Noise lists the coordinates that Draw fills with plain noise, if others are left for the flow to learn.
func (r *Rows) Noise() []int {
	if r.Chooser == nil || r.margins != nil || len(r.Chooser.Columns) == len(r.Columns) {
		return nil
	}
	return r.Chooser.Columns
}

// Reveal chooses the conditions that a row shows: all, none, or each with even odds. So one network learns the flow
// given any of them. The choice does not depend on the row, which would bias those flows.
func Reveal(known []bool, rng *rand.Rand) {
	const all, none = 0.4, 0.2
	u := rng.Float64()
	for k := range known {
		known[k] = u < all || u >= all+none && rng.IntN(2) == 0
	}
}
