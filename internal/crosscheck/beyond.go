package crosscheck

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/tables/report"
)

// mostPoints bounds the grid on which an event is tried.
const mostPoints = 200_000

var literal = regexp.MustCompile(`[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?`)

// Beyond returns the ranges of the columns that an event reads, in words, if it holds only outside them, and otherwise "".
// It needs no rows. It tries a grid that has the event's own numbers, so it cannot tell for an event of many columns.
func Beyond(t *report.Table, event string) string {
	f, err := expression.Compile(event, scopeOf(t.Columns))
	if err != nil {
		return ""
	}
	var marks []float64
	for _, word := range literal.FindAllString(event, -1) {
		x, _ := strconv.ParseFloat(word, 64) // One that is too large is infinite, and outside any range.
		for _, near := range []float64{x, math.Nextafter(x, math.Inf(1)), math.Nextafter(x, math.Inf(-1))} {
			marks = append(marks, near, -near)
		}
	}
	reads := f.Reads()
	inside, all := make([][]float64, len(reads)), make([][]float64, len(reads))
	var ranges []string
	for k, j := range reads {
		c := t.Columns[j]
		if inside[k], all[k] = pointsOf(c, marks); c.Range != nil {
			ranges = append(ranges, fmt.Sprintf("%s from %.6g to %.6g", text.Short(c.Name, 40), c.Range[0], c.Range[1]))
		}
	}
	row := make([]float64, len(t.Columns))
	if found, tried := search(f, row, reads, inside); found || tried == mostPoints {
		return ""
	}
	if found, _ := search(f, row, reads, all); !found {
		return ""
	}
	return strings.Join(ranges, " and ")
}

// pointsOf returns some values within a column's range, and those after some outside it.
func pointsOf(c report.Column, marks []float64) (inside, all []float64) {
	const steps = 12
	for level := range c.Levels {
		inside = append(inside, float64(level))
	}
	if c.Missing {
		inside = append(inside, math.NaN())
	}
	if c.Range == nil {
		return inside, inside
	}
	least, most := c.Range[0], c.Range[1]
	for i := range steps {
		inside = append(inside, least+(most-least)*float64(i)/steps)
	}
	inside = append(inside, most)
	for _, times := range []float64{1000, 1} {
		all = append(all, most+times*(most-least), least-times*(most-least))
	}
	for _, x := range marks {
		if x >= least && x <= most {
			inside = append(inside, x)
		} else {
			all = append(all, x)
		}
	}
	return inside, slices.Concat(all, inside)
}

// search reports whether an event holds at any point of a grid, and how many it tried.
func search(event *expression.Formula, row []float64, reads []int, grid [][]float64) (found bool, tried int) {
	if slices.ContainsFunc(grid, func(points []float64) bool { return len(points) == 0 }) {
		return false, mostPoints
	}
	for ; tried < mostPoints; tried++ {
		rest := tried
		for k, j := range reads {
			row[j], rest = grid[k][rest%len(grid[k])], rest/len(grid[k])
		}
		if rest > 0 {
			break
		}
		if value, err := event.At(row); err == nil && value == 1 {
			return true, tried
		}
	}
	return false, tried
}
