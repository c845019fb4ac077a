package multilevel

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Ledger holds all that is known of the means, in memory that does not grow with the groups.
type Ledger struct {
	// Centre is near each column's mean. Sums are of departures from it, so that they do not cancel.
	Centre []float64
	// Fits has one for each level below the top.
	Fits []Fit
	// Batches take the groups in turn. They are independent, so their spread shows the estimate's error.
	Batches []Batch
	Groups  int
	// Pilot is the first rows' own mean, with its share of the estimate. PilotRows is their number.
	Pilot     Batch
	PilotRows float64
	// Values describes each column at the top level, from Rows rows.
	Values []Values
	Rows   float64
	// Foretold says that some group has used a preview.
	Foretold bool
	// Steps holds, for each level that has been the top, its change from the level below.
	Steps map[int]*Step
}

// Batch is a weighted sum of groups' estimates.
type Batch struct {
	Weight float64
	Sums   []float64
}

// Step sums a level's change from the one below. Weight is that of the groups in which it was the top.
type Step struct {
	Rows, Weight  float64
	Sums, Squares []float64
}

// Values describes the values of one column.
type Values struct {
	Sum, Squares, Cubes, Least, Most float64
	// Tied says that an extreme value came twice, and Between that a third value came.
	Tied, Between bool
}

func (v *Values) add(value, centre float64) {
	d := value - centre
	v.Sum, v.Squares, v.Cubes = v.Sum+d, v.Squares+d*d, v.Cubes+d*d*d
	extreme := value == v.Least || value == v.Most
	v.Tied, v.Between = v.Tied || extreme, v.Between || !extreme && v.Least < v.Most
	v.Least, v.Most = min(v.Least, value), max(v.Most, value)
}

// NewLedger returns a ledger with some batches, for columns whose means are near a centre.
func NewLedger(centre []float64, batches int) *Ledger {
	l := &Ledger{Centre: centre, Steps: map[int]*Step{}}
	l.Values = slices.Repeat([]Values{{Least: math.Inf(1), Most: math.Inf(-1)}}, len(centre))
	for range batches {
		l.Batches = append(l.Batches, Batch{Sums: make([]float64, len(centre))})
	}
	return l
}

// Rows holds a group's rows at each level, or none at a level that it leaves out. The last level is the top.
type Rows [][]float64

// AddPilot learns from the first rows, and gives their plain mean a share of the estimate. That share must not depend on them.
func (l *Ledger) AddPilot(rows Rows, share float64, checked bool) {
	top := rows[len(rows)-1]
	l.Pilot, l.PilotRows = Batch{share, l.mean(top, nil)}, float64(len(top)/len(l.Centre))
	l.learn(rows, 0, checked)
}

// Add takes a group, with a weight that does not depend on it. A group of one level may weight its rows too, with the mean 1.
func (l *Ledger) Add(rows Rows, rowWeights []float64, weight float64, checked bool) {
	above := rows[len(rows)-1]
	estimate := l.mean(above, rowWeights)
	for level := len(rows) - 2; level >= 0; level-- {
		own := rows[level]
		if len(own) <= len(above) || level >= len(l.Fits) || l.Fits[level].Rows == 0 {
			continue
		}
		all, shared := l.mean(own, nil), l.mean(own[:len(above)], nil)
		for j, slope := range l.Fits[level].slopes() {
			estimate[j] += slope * (all[j] - shared[j])
		}
		above, l.Foretold = own, true
	}
	batch := &l.Batches[l.Groups%len(l.Batches)]
	floats.AddScaled(batch.Sums, weight, estimate)
	batch.Weight += weight
	l.Groups++
	l.learn(rows, weight, checked)
}

// mean returns that of each column, less its centre.
func (l *Ledger) mean(rows, weights []float64) []float64 {
	width := len(l.Centre)
	mean := make([]float64, width)
	for i := range len(rows) / width {
		weight := float64(width) / float64(len(rows))
		if weights != nil {
			weight *= weights[i]
		}
		for j, value := range rows[i*width:][:width] {
			mean[j] += weight * (value - l.Centre[j])
		}
	}
	return mean
}

func (l *Ledger) learn(rows Rows, weight float64, checked bool) {
	last, width := len(rows)-1, len(l.Centre)
	top := rows[last]
	for row := range slices.Chunk(top, width) {
		for j, value := range row {
			l.Values[j].add(value, l.Centre[j])
		}
		l.Rows++
	}
	for level, own := range rows[:last] {
		if level == len(l.Fits) {
			l.Fits = append(l.Fits, Fit{})
		}
		if own != nil {
			l.Fits[level].Add(own, top, l.Centre)
		}
	}
	if l.Steps[last] == nil {
		l.Steps[last] = &Step{Sums: make([]float64, width), Squares: make([]float64, width)}
	}
	step := l.Steps[last]
	if step.Weight += weight; !checked {
		return
	}
	for i, value := range top {
		change := value - rows[last-1][i]
		step.Sums[i%width] += change
		step.Squares[i%width] += change * change
	}
	step.Rows += float64(len(top) / width)
}

// Raise makes room for a new top above the present one, which until more is known foretells it as well as the level below did.
func (l *Ledger) Raise() {
	below := l.Fits[len(l.Fits)-1]
	l.Fits = append(l.Fits, Fit{
		below.Rows, slices.Clone(below.Y), slices.Clone(below.Y), slices.Clone(below.YY), slices.Clone(below.YY), slices.Clone(below.YY),
	})
}

// Change returns the mean change in a column from the level below to a top, and its standard error.
func (l *Ledger) Change(top, j int) (mean, stderr float64) {
	step := l.Steps[top]
	if step == nil || step.Rows < 2 {
		return 0, 0
	}
	mean = step.Sums[j] / step.Rows
	return mean, math.Sqrt(max(0, step.Squares[j]/step.Rows-mean*mean) / (step.Rows - 1))
}

// Bias bounds what is left of the levels' own error in a column. Each top halves the steps of the one before, so if
// the solver is of order 1 or more, the last change is at least what is left. Earlier tops also lack the later changes.
func (l *Ledger) Bias(j int) float64 {
	var sum, weights, left float64
	for _, top := range slices.Backward(slices.Sorted(maps.Keys(l.Steps))) {
		change, _ := l.Change(top, j)
		if weights == 0 {
			left = math.Abs(change)
		}
		sum, weights = sum+l.Steps[top].Weight*left, weights+l.Steps[top].Weight
		left += math.Abs(change)
	}
	if weights == 0 {
		return 0
	}
	return sum / weights
}
