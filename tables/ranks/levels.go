package ranks

import (
	"cmp"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
)

// grouping gives some rows the group of their cell in one column, or −1 where it is missing.
type grouping struct {
	of    []int
	count int
}

// groupingOf groups a category by its levels, and a number by its octiles.
func groupingOf(c table.Column, m *Marginal, rows []int) grouping {
	const octiles = 8
	g := grouping{make([]int, len(rows)), cmp.Or(len(c.Levels), octiles)}
	for i, row := range rows {
		switch x := c.Values[row]; {
		case math.IsNaN(x):
			g.of[i] = -1
		case c.Levels != nil:
			g.of[i] = int(x)
		default:
			g.of[i] = min(octiles-1, int(octiles*scalar.NormalCDF(m.Score(x))))
		}
	}
	return g
}

// means returns the mean of u in each group, less that of all groups.
func (g grouping) means(u []float64) []float64 {
	means, counts := make([]float64, g.count), make([]float64, g.count)
	sum, total := 0.0, 0.0
	for i, group := range g.of {
		if group >= 0 {
			means[group] += u[i]
			counts[group]++
			sum += u[i]
			total++
		}
	}
	for group, count := range counts {
		if count > 0 {
			means[group] = means[group]/count - sum/total
		}
	}
	return means
}

// spread adds to each row the number of its group.
func (g grouping) spread(u, numbers []float64) {
	for i, group := range g.of {
		if group >= 0 {
			u[i] += numbers[group]
		}
	}
}

// orderLevels orders the levels of column j so that those with similar rows are neighbours. It gives the levels the
// numbers that the other columns predict best, by reciprocal averaging, as in correspondence analysis.
func orderLevels(groupings []grouping, j int) []int {
	own := groupings[j]
	order, numbers := make([]int, own.count), make([]float64, own.count)
	for level := range order {
		order[level], numbers[level] = level, math.Sqrt(float64(level))
	}
	u, predicted := make([]float64, len(own.of)), make([]float64, len(own.of))
	for round := 0; round < 20 && own.count > 2; round++ {
		clear(u)
		clear(predicted)
		own.spread(u, numbers)
		for k, other := range groupings {
			if k != j {
				other.spread(predicted, other.means(u))
			}
		}
		next := own.means(predicted)
		width := slices.Max(next) - slices.Min(next)
		if width < 1e-12 {
			break
		}
		for level, number := range next {
			numbers[level] = number / width
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(numbers[a], numbers[b]) })
	return order
}

// mostApart is the largest number of levels, or of a discrete column's values, that stand apart. A flow blurs its data by
// about a fifth of a unit, so by ranks a rare level would be too narrow to keep its share, and neighbours would trade rows
// across a sharp relation.
const mostApart = 12

// apart reports whether the column's values stand apart. Its marginal then has two knots for each.
func (c *Column) apart() bool {
	knots := len(c.Marginal.X)
	return knots > 2 && knots <= 2*mostApart && c.Marginal.discrete()
}

// rankAt returns Φ at a position among values that stand apart. Their scores lie at equal distances around 0.
func (c *Column) rankAt(position float64) float64 {
	count := float64(len(c.Marginal.X) / 2)
	return scalar.NormalCDF((position - (count-1)/2) * min(1.4, 6/count))
}

// layOut gives each value that stands apart the scores that are nearest to its own.
func (c *Column) layOut() {
	if !c.apart() {
		return
	}
	for i := 1; i < len(c.Marginal.X)/2; i++ {
		border := c.rankAt(float64(i) - 0.5)
		c.Marginal.P[2*i-1], c.Marginal.P[2*i] = border, border
	}
}

func (c *Column) places(values []float64) []float64 {
	if c.Levels == nil {
		return values
	}
	places := make([]float64, len(values))
	for i, x := range values {
		places[i] = c.place(x)
	}
	return places
}

// cells ranks the column's values. One that stands apart spreads over part of its scores, and leaves the rest empty.
func (c *Column) cells(values []float64) *cells {
	const spread = 0.2 // to each side, in distances between values
	places := c.places(values)
	all := cellsOf(places, &c.Marginal)
	if !c.apart() {
		return all
	}
	for row, place := range places {
		if all.has(row) {
			position := float64(slices.Index(c.Marginal.X, place) / 2)
			all.from[row], all.to[row] = float32(c.rankAt(position-spread)), float32(c.rankAt(position+spread))
		}
	}
	return all
}
