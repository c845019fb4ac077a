package estimate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/internal/numeric/weights"
	"github.com/sriw-flow/sriw/samples"
)

// Diagnostics says how far some weights can be trusted.
type Diagnostics struct {
	// MeanWeight should be near 1.
	MeanWeight float64 `json:"mean_weight"`
	// ESS is Kish's effective sample size, (Σw)²/Σw². It ignores the gain from diversity.
	ESS float64 `json:"ess"`
	// ParetoK is the k̂ of PSIS over all sets, or nil for 20 samples or fewer.
	ParetoK  *float64 `json:"pareto_k"`
	Warnings []string `json:"warnings"`
}

// Diagnose examines the weights of some samples. Equal weights are healthy.
func Diagnose(s *samples.Samples) (Diagnostics, error) {
	if err := s.Check(); err != nil {
		return Diagnostics{}, err
	}
	w, logMean := weights.Shares(s.LogWeights, s.Sets()*s.N)
	count, logWeights := float64(len(w)), s.LogWeights
	if logWeights == nil {
		logWeights = make([]float64, min(len(w), 1000)) // More equal weights would give the same k̂.
	}
	_, k := PSIS(logWeights)
	d := Diagnostics{MeanWeight: min(math.Exp(logMean), math.MaxFloat64), ESS: 1 / floats.Dot(w, w), ParetoK: finite(k), Warnings: []string{}}
	warnf := func(format string, args ...any) { d.Warnings = append(d.Warnings, fmt.Sprintf(format, args...)) }
	if missingMass(logMean, weightNoise(w, s.N)) > 0 {
		warnf("the mean weight is %.3g, but should be 1: the samples miss part of the distribution, or the residual fits badly", d.MeanWeight)
	}
	if d.ESS < count/5 {
		warnf("a few samples carry most of the weight: %v count as %.1f", count, d.ESS)
	}
	if reliable := min(1-1/math.Log10(count), 0.7); k > reliable && !balanced(w, s.N) {
		warnf("the largest weights have a heavy tail (Pareto k̂ is %.2f, above %.2f), so the estimate and its interval may be unreliable", k, reliable)
	}
	return d, nil
}

// weightNoise returns the relative standard error of the mean weight, or a guess at it for one set.
func weightNoise(w []float64, n int) float64 {
	if len(w) == n {
		return 0.2
	}
	return sumError(len(w)/n, n, func(i int) float64 { return w[i] })
}

// missingMass returns the share of the mass that a mean weight m leaves out, 1 − m,
// or has in excess, 1 − 1/m. It is 0 if m is within a tenth of 1, give or take its noise.
func missingMass(logMean, noise float64) float64 {
	if math.Abs(logMean) <= 0.1+2*noise {
		return 0
	}
	return -math.Expm1(-math.Abs(logMean))
}

// balanced reports whether several sets all have the same total weight, as
// those from a pool do. No weight then exceeds n times the mean, so they have no tail.
func balanced(w []float64, n int) bool {
	sets := float64(len(w) / n)
	for set := range slices.Chunk(w, n) {
		if math.Abs(floats.Sum(set)*sets-1) > 1e-5 {
			return false
		}
	}
	return sets > 1
}
