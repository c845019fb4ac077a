package model

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/nets"
)

// ValuesPullback takes the gradient of some function with respect to the Values of whole states,
// and returns that with respect to the states. It may reuse the memory of the first.
func (m *Model) ValuesPullback(states []float32, gradient []float64) []float64 {
	switch {
	case m.saved == nil:
	case m.saved.Transform != nil:
		return m.transformPullback(states, gradient)
	case m.saved.Mean != nil:
		for i := range gradient {
			gradient[i] *= m.saved.Scale[i%len(m.saved.Scale)]
		}
	}
	return gradient
}

// transformPullback goes by central differences. They are wide, since a column's values rise in small steps.
func (m *Model) transformPullback(states []float32, gradient []float64) []float64 {
	const step = 0.05
	dim, pulled := m.Dim(), make([]float64, len(states))
	moved := func(j int, by float32) []float64 {
		x := slices.Clone(states)
		for i := j; i < len(x); i += dim {
			x[i] += by
		}
		return m.Values(x)
	}
	for j := range dim {
		high, low := moved(j, step), moved(j, -step)
		for i, slope := range gradient {
			if slope != 0 && !math.IsNaN(high[i]-low[i]) { // A step may reach a missing number.
				pulled[i-i%dim+j] += slope * (high[i] - low[i]) / (2 * step)
			}
		}
	}
	return pulled
}

// mixturePullback returns the Pullback of a mixture's classifier, whose logits are the log densities of the components.
func mixturePullback(spec nets.MixtureSpec) func(x []float32, gradient []float64) ([]float64, error) {
	end, dim, classes := spec.Path.At(1), len(spec.Means[0]), len(spec.Means)
	return func(x []float32, gradient []float64) ([]float64, error) {
		pulled := make([]float64, len(x))
		for i := range x {
			for k, mean := range spec.Means {
				variance := end.Alpha*end.Alpha*spec.Variances[k][i%dim] + end.Sigma*end.Sigma
				pulled[i] -= gradient[i/dim*classes+k] * (float64(x[i]) - end.Alpha*mean[i%dim]) / variance
			}
		}
		return pulled, nil
	}
}
