package multilevel

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/internal/numeric/scalar"
)

// Mean is the estimate of a column's mean, with the reach of its 95% interval below and above.
type Mean struct {
	Estimate, StdErr, Down, Up float64
	// Bias is the part of each reach that is for the levels' own error.
	Bias float64
}

// Ready reports whether there are enough groups for an interval.
func (l *Ledger) Ready() bool { return l.Groups >= min(4, len(l.Batches)) }

// spread returns the estimate of some sum of columns, from its value in a batch's sums, with its standard error and skewness.
func (l *Ledger) spread(of func(sums []float64) float64) (mean, stderr, skewness float64) {
	var total, concentration, squares, cubes float64
	for _, b := range l.Batches {
		mean, total = mean+of(b.Sums), total+b.Weight
	}
	mean /= total
	for _, b := range l.Batches {
		residual := (of(b.Sums) - b.Weight*mean) / total
		concentration += b.Weight * b.Weight / (total * total)
		squares, cubes = squares+residual*residual, cubes+residual*residual*residual
	}
	if squares > 1e-200 {
		skewness = cubes / math.Pow(squares, 1.5)
	}
	return mean, math.Sqrt(squares / (1 - concentration)), skewness
}

// Student returns the factor of a standard error in a 95% interval. Batches of unequal weight count as fewer.
func (l *Ledger) Student() float64 {
	var total, squares float64
	for _, b := range l.Batches {
		total, squares = total+b.Weight, squares+b.Weight*b.Weight
	}
	return distuv.StudentsT{Sigma: 1, Nu: max(1, total*total/squares-1)}.Quantile(0.975)
}

// Variance returns that of a column at the top level.
func (l *Ledger) Variance(j int) float64 {
	v := l.Values[j]
	return max(0, v.Squares-v.Sum*v.Sum/l.Rows) / max(1, l.Rows-1)
}

// Probability reports whether a column has held only zeros and ones.
func (l *Ledger) Probability(j int) bool {
	v := l.Values[j]
	return !v.Between && (v.Least == 0 || v.Least == 1) && (v.Most == 0 || v.Most == 1)
}

// Mean returns that of column j. t is Student's factor.
//
// The interval is Student's across the batches, lengthened on the side to which the errors or the values are skewed.
// Groups often agree although now and then a sample crosses a step of f, or leaves its preview. So each side is
// also as long as if that had happened to a few more of the top's rows.
func (l *Ledger) Mean(j int, t float64) Mean {
	mean, stderr, skewness := l.spread(func(sums []float64) float64 { return sums[j] })
	v, variance := l.Values[j], l.Variance(j)
	if share := l.Pilot.Weight; share > 0 {
		mean = share*l.Pilot.Sums[j] + (1-share)*mean
		stderr = math.Hypot(share*math.Sqrt(variance/l.PilotRows), (1-share)*stderr)
	}
	lean := 0.0
	if variance > 0 { // The third cumulant over the second, for as many rows as the estimate is worth, or somewhat fewer.
		m := v.Sum / l.Rows
		worth := math.Sqrt(l.Rows * max(l.Rows, variance/max(stderr*stderr, 1e-300)))
		lean = (v.Cubes/l.Rows - 3*m*v.Squares/l.Rows + 2*m*m*m) / variance / worth
	}
	unseen := l.unseen(j)
	reach := func(slope float64) float64 { return max(unseen, scalar.ScoreReach(t, stderr, slope)) }
	bias := l.Bias(j)
	return Mean{
		Estimate: l.Centre[j] + mean, StdErr: stderr, Bias: bias,
		Down: bias + reach(-min(lean, skewness*stderr)), Up: bias + reach(max(lean, skewness*stderr)),
	}
}

// unseen returns how far a column's mean would move if a few more of the top's rows had crossed a step or left their preview.
func (l *Ledger) unseen(j int) float64 {
	v, deviation := l.Values[j], math.Sqrt(l.Variance(j))
	var jump float64
	switch {
	case l.Probability(j):
		jump = 1
	case !v.Between:
		jump = v.Most - v.Least
	case v.Tied && l.Foretold: // At the edge of a tilt's event, a value jumps from 0 to its largest.
		jump = min(v.Most-v.Least, 4*deviation)
	case v.Tied || l.Foretold:
		jump = deviation
	}
	return jump * 3.5 / (l.Rows + 3.5)
}

// Ratio returns the mean of column j over that of column k, by the delta method, or false if the latter is not above 0.
func (l *Ledger) Ratio(j, k int, t float64) (Mean, bool) {
	above, below := l.Mean(j, t), l.Mean(k, t)
	if !(below.Estimate > 0) {
		return Mean{}, false
	}
	ratio := above.Estimate / below.Estimate
	_, stderr, skewness := l.spread(func(sums []float64) float64 { return sums[j] - ratio*sums[k] })
	stderr /= below.Estimate
	topChange, _ := l.Change(len(l.Fits), j)
	shareChange, _ := l.Change(len(l.Fits), k)
	bias := math.Abs(topChange-ratio*shareChange) / below.Estimate
	// As for a mean, a few more rows may have fallen otherwise.
	unseen := (l.unseen(j) + math.Abs(ratio)*l.unseen(k)) / below.Estimate
	reach := func(slope float64) float64 { return bias + max(unseen, scalar.ScoreReach(t, stderr, slope)) }
	return Mean{ratio, stderr, reach(-skewness * stderr), reach(skewness * stderr), bias}, true
}

// Lopsided reports whether one of many values gave most of a column's variance, as in a tail that has none.
func (l *Ledger) Lopsided(j int) bool {
	v := l.Values[j]
	mean := l.Centre[j] + v.Sum/l.Rows
	return v.Between && l.Rows >= 200 && scalar.Square(max(v.Most-mean, mean-v.Least)) > 0.5*l.Variance(j)*l.Rows
}
