package nets

import (
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/numeric/random"
)

// ring places ten components on the unit circle in the first two of d coordinates.
func ring(d int, shift float64, weight func(k int) float64) *Mixture {
	// Rounding makes the means, and so the model's fingerprint, the same on every processor.
	round := func(x float64) float64 { return math.Round(x*1e12)/1e12 + 0 }
	var spec MixtureSpec
	for k := range 10 {
		sin, cos := math.Sincos(2 * math.Pi * float64(k) / 10)
		spec.Weights = append(spec.Weights, weight(k))
		spec.Means = append(spec.Means, append([]float64{round(cos + shift), round(sin)}, make([]float64, d-2)...))
		spec.Variances = append(spec.Variances, append([]float64{1e-2, 1e-2}, slices.Repeat([]float64{1e-4}, d-2)...))
	}
	return newMixture(fmt.Sprint("ring", d), spec)
}

// Ring8 is the paper's test of diversity: ten equal modes on a circle, nearly
// flat in six more dimensions.
func Ring8() *Mixture { return ring(8, 0, func(int) float64 { return 1 }) }

// Ring2 is the paper's test of weights: ten modes on a circle about (1, 0),
// each half as likely as the one before.
func Ring2() *Mixture { return ring(2, 1, func(k int) float64 { return math.Ldexp(1, -k) }) }

// Three has three modes in the plane, with weights 1/6, 1/3 and 1/2.
func Three() *Mixture {
	return newMixture("three", MixtureSpec{
		Weights:   []float64{1, 2, 3},
		Means:     [][]float64{{-0.875, -0.5}, {0.875, -0.5}, {0, 1}},
		Variances: slices.Repeat([][]float64{{0.04, 0.04}}, 3),
	})
}

// Modes64 has 16 modes in 64 dimensions, about 11 apart and with a standard deviation of 0.39.
func Modes64() (spec MixtureSpec) {
	rng := random.New(0, random.Reference, 0)
	for k := range 16 {
		mean := make([]float64, 64)
		for j := range mean {
			mean[j] = rng.NormFloat64()
		}
		spec.Weights = append(spec.Weights, math.Pow(0.79, float64(k)))
		spec.Means = append(spec.Means, mean)
		spec.Variances = append(spec.Variances, slices.Repeat([]float64{0.15}, len(mean)))
	}
	return spec
}
