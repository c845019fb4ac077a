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
// the largest take fewer than five values, since they then have no tail to fit.
func PSIS(logWeights []float64) (smoothed []float64, k float64) {
	smoothed = slices.Clone(logWeights)
	size := tailSize(len(logWeights))
	if size < leastTail {
		return smoothed, math.NaN()
	}
	order := make([]int, len(logWeights))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(logWeights[a], logWeights[b]) })
	top, largest := logWeights[order[len(order)-1]], make([]float64, size+1)
	for i, row := range order[len(order)-size-1:] {
		largest[i] = math.Exp(logWeights[row] - top)
	}
	k, sigma, fitted := fitTail(largest)
	for i, row := range order[len(order)-fitted:] {
		quantile := sigma * math.Expm1(-k*math.Log1p(-(float64(i)+0.5)/float64(fitted))) / k
		if quantile > 0 {
			smoothed[row] = top + min(0, math.Log(quantile+largest[0]))
		}
	}
	return smoothed, k
}

// tailSize returns how many of so many values make their tail.
func tailSize(count int) int {
	return int(math.Ceil(min(float64(count)/5, 3*math.Sqrt(float64(count)))))
}

// fitTail fits a generalised Pareto distribution to the excess of sorted values
// over the first, which is the cut-off. As in ArviZ, ties with the cut-off are
// dropped. It returns how many values it fitted, or zeros if too few differ.
func fitTail(sorted []float64) (k, sigma float64, fitted int) {
	const rounding = 1e-9
	scale, distinct := max(math.Abs(sorted[0]), math.Abs(sorted[len(sorted)-1])), 0
	var excess []float64
	for i, x := range sorted[1:] {
		if x-sorted[i] > rounding*math.Abs(x) {
			distinct++
		}
		if distinct > 0 {
			excess = append(excess, max((x-sorted[0])/scale, 1e-200)) // Less would overflow the fit.
		}
	}
	if distinct < leastTail {
		return 0, 0, 0
	}
	k, sigma = fitPareto(excess)
	return k, sigma * scale, len(excess)
}

// fitPareto is the estimator of Zhang and Stephens (2009) for sorted x > 0, with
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
