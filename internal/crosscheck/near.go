package crosscheck

import (
	"maps"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/tables/report"
)

const (
	// Rows that have just the given numbers are taken alone if there are leastExact of them.
	leastExact = 5
	// Otherwise a window around each number doubles until it holds enoughNear rows, or reaches farthest.
	enoughNear = 20
	farthest   = 0.5 // standard deviations
)

// condition is a given column.
type condition struct {
	table.Column
	spread float64 // the standard deviation of numbers
}

func newCondition(c table.Column) *condition {
	if c.Levels != nil {
		return &condition{Column: c}
	}
	return &condition{c, stat.PopStdDev(slices.DeleteFunc(slices.Clone(c.Values), math.IsNaN), nil)}
}

// Group is the rows that stand for one condition.
type Group struct {
	*Rows
	rows []int
	// offsets holds, for each given number, a function of a row: its distance from that, in standard deviations.
	// It is nil unless the rows are only near.
	offsets []func(row int) float64
}

// Empty reports whether no row is near the condition.
func (g Group) Empty() bool { return len(g.rows) == 0 }

// Under returns the rows of a class, with the given levels, and at or near the given numbers.
func (r *Rows) Under(where report.Where) Group {
	g := Group{Rows: r, rows: slices.Clone(r.used)}
	keep := func(c table.Column, level string) {
		want := float64(levelOf(c.Levels, level))
		g.rows = slices.DeleteFunc(g.rows, func(row int) bool {
			return c.Values[row] != want && (level != "" || !math.IsNaN(c.Values[row]))
		})
	}
	if where.Class != "" {
		keep(r.label, r.source.Labels[where.Class])
	}
	var offsets []func(row int) float64
	for _, name := range slices.Sorted(maps.Keys(where.Given)) {
		c := r.given[name]
		x, err := strconv.ParseFloat(where.Given[name], 64)
		if c.Levels != nil || err != nil {
			keep(c.Column, where.Given[name])
			continue
		}
		offsets = append(offsets, func(row int) float64 { return (c.Values[row] - x) / max(c.spread, math.SmallestNonzeroFloat64) })
	}
	within := func(width float64) []int {
		return slices.DeleteFunc(slices.Clone(g.rows), func(row int) bool {
			return slices.ContainsFunc(offsets, func(offset func(int) float64) bool { return !(math.Abs(offset(row)) <= width) })
		})
	}
	exact := within(0)
	near := exact
	if len(exact) < leastExact {
		for width := 1 / math.Cbrt(float64(len(r.used))); ; width *= 2 { // So narrow a window has less bias than noise.
			if near = within(min(width, farthest)); len(near) >= enoughNear || width >= farthest {
				break
			}
		}
	}
	if g.rows = near; len(near) > len(exact) {
		g.offsets = offsets
	}
	return g
}

// shift returns how far the mean of some rows' values may be from that at the given numbers, since the rows lie to one side.
func (g Group) shift(rows []int, values []float64) (shift float64) {
	distances := make([]float64, len(rows))
	for _, offset := range g.offsets {
		for i, row := range rows {
			distances[i] = offset(row)
		}
		if least := slices.Min(distances); least == slices.Max(distances) {
			if least != 0 { // Nothing shows the slope.
				return math.Inf(1)
			}
			continue
		}
		_, slope := stat.LinearRegression(distances, values, nil, false)
		shift += math.Abs(slope * stat.Mean(distances, nil))
	}
	return shift
}
