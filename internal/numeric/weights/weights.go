// Package weights holds the arithmetic of importance weights that several estimates share.
package weights

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Shares returns the weights of count samples scaled to sum to 1, and the logarithm of their mean. No log weights mean equal ones.
func Shares(logWeights []float64, count int) (w []float64, logMean float64) {
	if logWeights == nil {
		return slices.Repeat([]float64{1 / float64(count)}, count), 0
	}
	top := slices.Max(logWeights)
	w = make([]float64, count)
	for i, logWeight := range logWeights {
		w[i] = math.Exp(logWeight - top)
	}
	total := floats.Sum(w)
	floats.Scale(1/total, w)
	return w, top + math.Log(total/float64(count))
}

// Tally sums some weights and their squares.
type Tally struct{ Sum, Squares float64 }

// Add counts one more weight.
func (t *Tally) Add(weight float64) { t.Sum, t.Squares = t.Sum+weight, t.Squares+weight*weight }

// Effective returns Kish's effective sample size, (Σw)²/Σw²: the number of equal weights that these are worth.
func (t Tally) Effective() float64 {
	if t.Squares == 0 {
		return 0
	}
	return t.Sum * t.Sum / t.Squares
}
