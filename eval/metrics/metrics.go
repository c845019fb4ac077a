// Package metrics measures samples and weights, and holds the density baselines.
//
//	modes := metrics.Summarize(metrics.Coverage(nets.Ring8(), samples))
//	fmt.Println(modes.Mean, modes.CI95)
//
// A metric of samples gives a value for each set, since sets are independent
// and the samples within one are not.
package metrics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/vector"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// Metric is a measured mean.
type Metric struct {
	Mean float64    `json:"mean"`
	CI95 [2]float64 `json:"ci95"`
	// Paper is the paper's figure, or nil if it gives none.
	Paper *float64 `json:"paper"`
}

// Summarize returns the mean of independent values with Student's 95% interval.
// The interval of a single value is that value.
func Summarize(values []float64) Metric {
	mean, deviation := stat.MeanStdDev(values, nil)
	half := 0.0
	if n := float64(len(values)); n > 1 {
		half = distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * deviation / math.Sqrt(n)
	}
	return Metric{Mean: mean, CI95: [2]float64{mean - half, mean + half}}
}

// setMeans returns each set's mean of f.
func setMeans(s *joint.Samples, f func(x []float32) float64) []float64 {
	means := make([]float64, s.Sets())
	for i := range len(means) * s.N {
		means[i/s.N] += f(s.Row(i)) / float64(s.N)
	}
	return means
}

// Coverage returns the number of distinct modes in each set. A sample belongs to the nearest mean.
func Coverage(m *nets.Mixture, s *joint.Samples) []float64 {
	counts, modes := make([]float64, s.Sets()), make([]int, s.N)
	for set := range counts {
		for i := range modes {
			modes[i], _ = m.Nearest(s.At(set, i))
		}
		slices.Sort(modes)
		counts[set] = float64(len(slices.Compact(modes)))
	}
	return counts
}

// Regroup deals the samples at random into new sets, without weights. These
// are as good as independent draws from the sampler's marginal distribution.
func Regroup(s *joint.Samples, seed uint64) *joint.Samples {
	out := &joint.Samples{N: s.N, Dim: s.Dim}
	for _, i := range random.New(seed, random.Order, 0).Perm(s.Sets() * s.N) {
		out.X = append(out.X, s.Row(i)...)
	}
	return out
}

// LogDensity returns each set's mean of log p.
func LogDensity(m *nets.Mixture, s *joint.Samples) []float64 {
	return setMeans(s, func(x []float32) float64 { return m.LogDensity(x, 1) })
}

// RMSE returns the root of each set's mean squared distance to the nearest mean.
func RMSE(m *nets.Mixture, s *joint.Samples) []float64 {
	values := setMeans(s, func(x []float32) float64 {
		_, squared := m.Nearest(x)
		return squared
	})
	for i := range values {
		values[i] = math.Sqrt(values[i])
	}
	return values
}

// CoverageRadius returns, for each set, the greatest squared distance from a
// row of reference to the nearest sample of the set.
func CoverageRadius(reference []float32, s *joint.Samples) []float64 {
	radii := make([]float64, s.Sets())
	for set := range radii {
		for x := range slices.Chunk(reference, s.Dim) {
			nearest := math.Inf(1)
			for i := 0; i < s.N && nearest > radii[set]; i++ {
				nearest = min(nearest, vector.SquaredDistance(x, s.At(set, i)))
			}
			radii[set] = max(radii[set], nearest)
		}
	}
	return radii
}

// JensenShannon returns the Jensen–Shannon divergence of two distributions, in nats.
func JensenShannon(p, q []float64) float64 { return stat.JensenShannon(p, q) }
