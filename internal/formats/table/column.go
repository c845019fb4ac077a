package table

import (
	"math"
	"slices"
)

// Column is one column of a table: numbers, categories or truth values.
type Column struct {
	Name string
	// Values has a number for each row, and NaN where the cell is missing. A category is the index of its level.
	Values []float64
	// Levels are the categories as they were written, in sorted order. They are nil for numbers.
	Levels []string
	// Truth marks a column whose two Levels spell false and true, in that order, so that its values are 0 and 1.
	Truth bool
}

// Missing counts the rows that lack a value.
func (c Column) Missing() (n int) {
	for _, v := range c.Values {
		if math.IsNaN(v) {
			n++
		}
	}
	return n
}

// Varies reports whether the column holds two different values.
func (c Column) Varies() bool {
	first := slices.IndexFunc(c.Values, func(v float64) bool { return !math.IsNaN(v) })
	return first >= 0 && slices.ContainsFunc(c.Values, func(v float64) bool { return v != c.Values[first] && !math.IsNaN(v) })
}

// Keep removes in place the rows that are not marked, and the categories that no row has any more.
func (c *Column) Keep(rows []bool) {
	kept := c.Values[:0]
	for row, v := range c.Values {
		if rows[row] {
			kept = append(kept, v)
		}
	}
	c.Values = kept
	if c.Levels == nil || c.Truth {
		return
	}
	used := make([]bool, len(c.Levels))
	for _, v := range c.Values {
		if !math.IsNaN(v) {
			used[int(v)] = true
		}
	}
	levels, index := []string{}, make([]int, len(c.Levels))
	for k, level := range c.Levels {
		if used[k] {
			index[k] = len(levels)
			levels = append(levels, level)
		}
	}
	c.renumber(levels, index)
}

// renumber gives the column new levels, of which index[k] takes the place of the old level k.
func (c *Column) renumber(levels []string, index []int) {
	c.Levels = levels
	for row, v := range c.Values {
		if !math.IsNaN(v) {
			c.Values[row] = float64(index[int(v)])
		}
	}
}
