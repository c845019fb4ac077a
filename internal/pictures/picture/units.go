package picture

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/numeric/random"
)

// Units shows states as the rows of a table: on two of its columns, in their own units.
type Units struct {
	// Values turns whole states into rows, with a category as the index of its level.
	Values func(states []float32) []float64
	// Levels holds the names of each column's levels, or nil for a number.
	Levels [][]string
	// Shown lists the columns to draw: two, unless there is only one.
	Shown []int
}

const (
	fewValues  = 30 // A column of numbers with no more values than these is drawn as discrete.
	mostTicks  = 12
	jitterPart = 0.6 // of the least gap between two values
)

// columnAxis places the values of one column.
type columnAxis struct {
	column int
	levels []string
	// ties is nil unless the column is discrete. For each value, it holds in order the coordinates of some states that give it.
	ties map[float64][]float32
	gap  float64
	// absent holds in order the coordinates of some states whose value is missing. They lie in a band below the others.
	absent       []float32
	middle, band float64
}

// columnView returns the view of a scene that has Units.
func (sc Scene) columnView() view {
	const draws = 2000
	states, rng := make([]float32, min(draws, max(1, (1<<20)/sc.Dim))*sc.Dim), random.New(0, random.Reference, 0)
	for i := range states {
		states[i] = float32(rng.NormFloat64())
	}
	states = append(states, sc.X...)
	values := sc.Units.Values(states)
	v := view{dim: sc.Dim, time: sc.Dim == 1, values: sc.Units.Values, labels: [2]string{"t"}}
	for i, j := range sc.Units.Shown {
		a := &columnAxis{column: j, levels: sc.Units.Levels[j]}
		a.findTies(states, values, sc.Dim)
		axis := 2 - len(sc.Units.Shown) + i
		v.columns[axis], v.labels[axis] = a, text.Printable(sc.Columns[j])
		if a.ties != nil {
			v.labels[axis] += " (jittered)"
		}
	}
	return v
}

func (a *columnAxis) findTies(states []float32, values []float64, dim int) {
	ties := map[float64][]float32{}
	for i := a.column; i < len(values); i += dim {
		if math.IsNaN(values[i]) {
			a.absent = append(a.absent, states[i])
		} else {
			ties[values[i]] = append(ties[values[i]], states[i])
		}
	}
	slices.Sort(a.absent)
	distinct := slices.Sorted(maps.Keys(ties))
	if a.band = 1; len(distinct) == 0 {
		return
	} else if len(distinct) > 1 {
		a.band = (distinct[len(distinct)-1] - distinct[0]) / float64(min(10, len(distinct)-1))
	}
	a.middle = distinct[0] - 1.5*a.band
	if a.levels == nil && len(ties) > fewValues {
		return
	}
	a.ties, a.gap = ties, math.Inf(1)
	for i, value := range distinct {
		slices.Sort(ties[value])
		if i > 0 {
			a.gap = min(a.gap, value-distinct[i-1])
		}
	}
	if a.levels != nil || len(distinct) == 1 {
		a.gap = 1
	}
}

// place spreads equal values by the rank of their states, so that a path stays smooth and a preview stays near its sample.
func (a *columnAxis) place(state []float32, row []float64) float64 {
	value := row[a.column]
	tie, gap := a.ties[value], a.gap
	if math.IsNaN(value) {
		value, tie, gap = a.middle, a.absent, a.band
	}
	if tie == nil {
		return value
	}
	rank, _ := slices.BinarySearch(tie, state[a.column])
	return value + jitterPart*gap*((float64(rank)+0.5)/float64(len(tie)+1)-0.5)
}

func (v view) projectColumns(state []float32, t float64) plotter.XY {
	row := v.values(state)
	p := plotter.XY{X: t, Y: v.columns[1].place(state, row)}
	if !v.time {
		p.X = v.columns[0].place(state, row)
	}
	return p
}

// mark gives an axis its ticks, once it has its range. a may be nil.
func (a *columnAxis) mark(axis *plot.Axis, horizontal bool) {
	if a == nil {
		return
	}
	if a.markValues(axis, horizontal); a.absent == nil {
		return
	}
	own := axis.Tick.Marker
	axis.Min = min(axis.Min, a.middle-a.band/2)
	axis.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick {
		ticks := slices.DeleteFunc(slices.Clone(own.Ticks(low, high)), func(t plot.Tick) bool { return t.Value < a.middle+a.band })
		return append(ticks, plot.Tick{Value: a.middle, Label: "missing"})
	})
}

func (a *columnAxis) markValues(axis *plot.Axis, horizontal bool) {
	if a.ties == nil {
		axis.Tick.Marker = plot.TickerFunc(plainTicks)
		return
	}
	var ticks plot.ConstantTicks
	for i, level := range a.levels {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: fmt.Sprintf("%.20s", text.Printable(cmp.Or(level, "(blank)")))})
	}
	if a.levels == nil {
		for _, value := range slices.Sorted(maps.Keys(a.ties)) {
			ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'f', -1, 64)})
		}
	}
	axis.Min, axis.Max = min(axis.Min, ticks[0].Value-a.gap/2), max(axis.Max, ticks[len(ticks)-1].Value+a.gap/2)
	if a.levels == nil && (axis.Max-axis.Min)/a.gap > 2*mostTicks {
		axis.Tick.Marker = plot.TickerFunc(plainTicks)
		return
	}
	letters, every := 0, 1+(len(ticks)-1)/(3*mostTicks)
	for i := range ticks {
		if i%every != 0 {
			ticks[i].Label = ""
		}
		letters = max(letters, len(ticks[i].Label))
	}
	if horizontal && letters*len(ticks) > 60 {
		axis.Tick.Label.Rotation, axis.Tick.Label.XAlign, axis.Tick.Label.YAlign = math.Pi/2, -1, -0.5
	}
	axis.Tick.Marker = ticks
}

// plainTicks returns a few round values with all their digits, which a time such as 1700000100 needs.
func plainTicks(low, high float64) (ticks []plot.Tick) {
	most := 7.0
	if max(-low, high) >= 1e7 {
		most = 4.5
	}
	unit := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	step := unit
	for _, factor := range []float64{2, 5, 10} {
		if (high-low)/step > most {
			step = factor * unit
		}
	}
	decimals := max(0, -int(math.Floor(math.Log10(step)+1e-9)))
	for k := range int(most) + 1 {
		value := (math.Ceil(low/step) + float64(k)) * step
		label := strconv.FormatFloat(value, 'f', decimals, 64)
		if len(label) > 16 {
			label = strconv.FormatFloat(value, 'g', 15, 64)
		}
		if value <= high {
			ticks = append(ticks, plot.Tick{Value: value, Label: label})
		}
	}
	return ticks
}
