package ranks

import (
	"cmp"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/table"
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
			g.of[i] = min(octiles-1, int(octiles*normalCDF(m.Score(x))))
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

// mostApart is the largest number of levels that stand apart. A flow blurs its data by about a fifth of a unit, so by
// ranks a rare level would be too narrow to keep its share, and neighbours would trade rows across a sharp relation.
const mostApart = 12

// score returns the score of a place among levels that stand apart, at equal distances around 0.
func (c *Column) score(place float64) float64 {
	count := float64(len(c.Levels))
	return (place - (count-1)/2) * min(1.4, 6/count)
}

// layOut sets the marginal of a category: each level takes the scores nearest to its own or, among many, its ranks.
func (c *Column) layOut(values []float64) {
	t := tallyOf(c.places(values))
	c.Marginal = t.steps()
	for i := 1; i < len(t.values) && len(c.Levels) <= mostApart; i++ {
		border := normalCDF(c.score((t.values[i-1] + t.values[i]) / 2))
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

// cells ranks the column's values. A level that stands apart spreads over part of its scores, and leaves the rest empty.
func (c *Column) cells(values []float64) *cells {
	const spread = 0.2 // to each side, in distances between levels
	places := c.places(values)
	all := cellsOf(places, &c.Marginal)
	if c.Levels == nil || len(c.Levels) > mostApart {
		return all
	}
	for row, place := range places {
		if all.has(row) {
			all.from[row], all.to[row] = float32(normalCDF(c.score(place-spread))), float32(normalCDF(c.score(place+spread)))
		}
	}
	return all
}
