package agreement

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/text"
)

const (
	pairRows   = 5000 // the most rows of the table on which pairs are compared
	mostCells  = 8    // along one side of a pair's grid
	mostLevels = 6    // of a category, that have correlations
	absent     = mostCells
)

// The two sides of a comparison.
const (
	inTable = iota
	inFlow
)

// coded is a column made ready for its pairs.
type coded struct {
	Column
	// cells holds each value's place along a grid, or absent, and labels names the places.
	cells    [2][]uint8
	labels   []string
	features []feature
	gaps     bool
}

// feature is what a correlation is taken of: the ranks of numbers, or whether a category has one value.
type feature struct {
	name   string
	values [2][]float32
}

func code(c Column) *coded {
	c.Table = c.Table[:min(len(c.Table), pairRows)]
	values := [2][]float64{c.Table, c.Flow}
	order := [2][]float64{sorted(c.Table), sorted(c.Flow)}
	out := &coded{Column: c, gaps: len(order[inTable]) < len(c.Table)}
	if len(order[inTable]) == 0 {
		return nil
	}
	common, place := commonest(order[inTable]), (func(float64) int)(nil)
	if c.Levels != nil {
		place, out.labels = c.levelCells(common)
	} else {
		place, out.labels = numberCells(order[inTable], common)
	}
	for side := range values {
		for _, x := range values[side] {
			cell := absent
			if !math.IsNaN(x) {
				cell = place(x)
			}
			out.cells[side] = append(out.cells[side], uint8(cell))
		}
	}
	// A correlation that rests on a handful of rows is too noisy to judge.
	least := min(0.1, 20/float64(len(order[inTable])))
	add := func(name string, minority float64, of func(side int, x float64) float64) {
		if minority < least {
			return
		}
		f := feature{name: name}
		for side := range values {
			for _, x := range values[side] {
				f.values[side] = append(f.values[side], float32(of(side, x)))
			}
		}
		out.features = append(out.features, f)
	}
	if c.Levels == nil {
		add(c.Name, 1-share(order[inTable], common[0]), func(side int, x float64) float64 {
			return float64(below(order[side], x) + upTo(order[side], x)) // twice the middle rank of its ties
		})
		return out
	}
	if len(common) == 2 {
		common = []float64{slices.Max(common)} // The other has the same correlations, with the opposite sign.
	}
	for _, level := range common[:min(len(common), mostLevels)] {
		p := share(order[inTable], level)
		add(c.Name+" = "+c.written(level), min(p, 1-p), func(_ int, x float64) float64 {
			if x == level {
				return 1
			}
			return 0
		})
	}
	return out
}

// levelCells gives the commonest levels a cell each, and the others the last.
func (c Column) levelCells(common []float64) (place func(float64) int, labels []string) {
	common = common[:min(len(common), mostCells)]
	for _, level := range common {
		labels = append(labels, c.written(level))
	}
	last := len(common) - 1
	if len(c.Levels) > mostCells {
		labels[last] = "(others)"
	}
	return func(x float64) int {
		if k := slices.Index(common, x); k >= 0 {
			return k
		}
		return last
	}, labels
}

// numberCells cuts sorted values at their quantiles, into fewer cells if the table is small. Few values get a cell each.
func numberCells(values, distinct []float64) (place func(float64) int, labels []string) {
	cells := max(3, min(mostCells, int(math.Sqrt(float64(len(values))/10))))
	var tops []float64
	if len(distinct) <= cells {
		tops = slices.Sorted(slices.Values(distinct))
		for _, top := range tops {
			labels = append(labels, text.Exact(top))
		}
		return func(x float64) int { return min(below(tops, x), len(tops)-1) }, labels
	}
	for k := 1; k < cells; k++ {
		top := quantile(values, float64(k)/float64(cells))
		if top == values[len(values)-1] {
			top = values[below(values, top)-1]
		}
		tops = append(tops, top)
	}
	tops = slices.Compact(tops)
	spread := quantile(values, 0.6) - quantile(values, 0.1)
	for _, top := range tops {
		labels = append(labels, "≤ "+text.Beside(top, spread))
	}
	labels = append(labels, "> "+text.Beside(tops[len(tops)-1], spread))
	return func(x float64) int { return below(tops, x) }, labels
}
