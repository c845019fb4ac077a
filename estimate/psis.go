package estimate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// leastTail is the fewest weights to which a Pareto tail is fitted.
const leastTail = 5

// PSIS does Pareto-smoothed importance sampling (Vehtari et al., arXiv
// 1507.02646). It fits a generalised Pareto distribution to the largest
// min(S/5, 3√S) weights, and returns the log weights with those replaced by
// its quantiles, and its shape k̂. k̂ is NaN for 20 weights or fewer, and 0 if
// the largest are equal, since they then have no tail.
func PSIS(logWeights []float64) (smoothed []float64, k float64) {
	smoothed = slices.Clone(logWeights)
	count := float64(len(logWeights))
	size := int(math.Ceil(min(count/5, 3*math.Sqrt(count))))
	if size < leastTail {
		return smoothed, math.NaN()
	}
	order := make([]int, len(logWeights))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(logWeights[a], logWeights[b]) })
	top, tail := logWeights[order[len(order)-1]], order[len(order)-size:]
	cutoff, excess := math.Exp(logWeights[order[len(order)-size-1]]-top), make([]float64, size)
	for i, row := range tail {
		excess[i] = math.Exp(logWeights[row]-top) - cutoff
	}
	if excess[size-1] < 1e-9 {
		return smoothed, 0
	}
	k, sigma := fitPareto(excess)
	for i, row := range tail {
		quantile := sigma * math.Expm1(-k*math.Log1p(-(float64(i)+0.5)/float64(size))) / k
		if quantile > 0 {
			smoothed[row] = top + min(0, math.Log(quantile+cutoff))
		}
	}
	return smoothed, k
}

// fitPareto is the estimator of Zhang and Stephens (2009) for sorted x, with
// the weak prior that pulls k towards ½.
func fitPareto(x []float64) (k, sigma float64) {
	n := float64(len(x))
	shape := func(theta float64) (mean float64) {
		for _, xi := range x {
			mean += math.Log1p(-theta*xi) / n
		}
		return mean
	}
	quartile := x[int(n/4+0.5)-1]
	if quartile < 1e-200 { // Ties at the cut-off, or weights that vanish beside the largest.
		quartile = x[slices.IndexFunc(x, func(xi float64) bool { return xi >= 1e-200 })] * 1e-3
	}
	thetas := make([]float64, 30+int(math.Sqrt(n)))
	likelihoods := make([]float64, len(thetas))
	for j := range thetas {
		thetas[j] = 1/x[len(x)-1] + (1-math.Sqrt(float64(len(thetas))/(float64(j)+0.5)))/(3*quartile)
		k := shape(thetas[j])
		likelihoods[j] = n * (math.Log(-thetas[j]/k) - k - 1)
	}
	total, theta := floats.LogSumExp(likelihoods), 0.0
	for j, l := range likelihoods {
		theta += thetas[j] * math.Exp(l-total)
	}
	k = shape(theta)
	return (k*n + 5) / (n + 10), -k / theta
}
