package ranks

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/sriw-flow/sriw/internal/formats/table"
)

// mostChosen is the largest number of values with which a discrete column of numbers is chosen, as a category is.
const mostChosen = 12

// options returns the number of values among which the column is chosen, or 0 if it is ranked. Its marginal has two
// knots for each. They are the levels that the table has, in the column's Order, or its numbers as they rise.
func (c *Column) options() int {
	if count := len(c.Marginal.X) / 2; c.Levels != nil || count <= mostChosen && c.Marginal.steps() {
		return count
	}
	return 0
}

// steps reports whether the knots are pairs, each of them an atom, that hold all the probability.
func (m *Marginal) steps() bool {
	for k := 0; k < len(m.X); k += 2 {
		if k+1 == len(m.X) || m.X[k] != m.X[k+1] || m.P[k] == m.P[k+1] {
			return false
		}
	}
	return m.discrete()
}

// option returns the option that is nearest to a value.
func (c *Column) option(x float64) int {
	knots, place := c.Marginal.X, c.place(x)
	return sort.Search(len(knots)/2-1, func(i int) bool { return place <= (knots[2*i]+knots[2*i+2])/2 })
}

// valueOf undoes option.
func (c *Column) valueOf(option int) float64 {
	x := c.Marginal.X[2*option]
	if c.Levels == nil {
		return x
	}
	return float64(c.Order[int(x)])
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

// orderLevels puts rare levels last, where a tilt can reach them. Under labels, those of one class come together.
func orderLevels(c, classes table.Column) []int {
	order, counts := make([]int, len(c.Levels)), make([]int, len(c.Levels))
	home, most, pairs := make([]float64, len(c.Levels)), make([]int, len(c.Levels)), map[[2]float64]int{}
	for row, x := range c.Values {
		if math.IsNaN(x) {
			continue
		}
		level := int(x)
		if counts[level]++; classes.Values != nil {
			pair := [2]float64{x, classes.Values[row]}
			if pairs[pair]++; pairs[pair] > most[level] {
				home[level], most[level] = pair[1], pairs[pair]
			}
		}
	}
	for level := range order {
		order[level] = level
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(home[a], home[b]), cmp.Compare(counts[b], counts[a])) })
	return order
}

// explained returns the share of the disagreements between two rows' values that vanish if the rows have one class.
func explained(values, classes []float64) float64 {
	ofValue, ofClass, ofBoth := map[float64]int{}, map[float64]int{}, map[[2]float64]int{}
	rows, alike, classmates, both := 0, 0, 0, 0 // The last three count pairs of rows.
	for row, x := range values {
		if class := classes[row]; !math.IsNaN(x) {
			pair := [2]float64{x, class}
			rows, alike, classmates, both = rows+1, alike+ofValue[x], classmates+ofClass[class], both+ofBoth[pair]
			ofValue[x]++
			ofClass[class]++
			ofBoth[pair]++
		}
	}
	pairs := rows * (rows - 1) / 2
	if classmates == 0 || alike == pairs {
		return 0
	}
	return max(0, 1-(1-float64(both)/float64(classmates))/(1-float64(alike)/float64(pairs)))
}
