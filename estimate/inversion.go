package estimate

import (
	"slices"
	"sort"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// QuantileOf estimates a quantile of f from its value at each sample. probability estimates that of any event on
// those samples, as Rare does, and so brings in their weights and their sets. The interval holds each value v for which
// the interval of P[f ≤ v] does not rule out q. It needs no density, so f may be discrete.
func QuantileOf(values []float64, q float64, probability func(inside []bool) (Probability, error)) (Quantile, error) {
	if !(q > 0 && q < 1) {
		return Quantile{}, fault.Input("the quantile is %v, but must lie between 0 and 1, as 0.5 does for the median", q)
	}
	if len(values) == 0 || slices.ContainsFunc(values, notFinite) {
		return Quantile{}, fault.Input("a quantile needs a finite value of f at every sample")
	}
	d := distribution{values: values, steps: slices.Compact(slices.Sorted(slices.Values(values))), above: q > 0.5, probability: probability}
	last := len(d.steps) - 1
	at := sort.Search(last, func(i int) bool { return d.upTo(i).share >= q-1e-12 })
	result := Quantile{Q: q, Estimate: d.steps[at]}
	below, hasLow := nearest(at-1, -1, -1, func(i int) bool { return d.upTo(i).high < q })
	high, hasHigh := nearest(at, last, 1, func(i int) bool { return d.upTo(i).low >= q })
	if hasLow && hasHigh {
		result.CI95 = &[2]float64{d.steps[below+1], d.steps[high]}
	}
	return result, d.err
}

// distribution is the estimated distribution function of f.
type distribution struct {
	values, steps []float64 // The steps are the distinct values, in rising order.
	above         bool      // It is taken from the upper tail, which is all that a tilt towards that tail knows well.
	probability   func(inside []bool) (Probability, error)
	err           error
}

type bounded struct{ share, low, high float64 }

// upTo returns P[f ≤ step i] and its interval. Step −1 lies below all the values.
func (d *distribution) upTo(i int) bounded {
	inside := make([]bool, len(d.values))
	for j, value := range d.values {
		inside[j] = (i >= 0 && value <= d.steps[i]) != d.above
	}
	b := bounded{high: 1}
	p, err := d.probability(inside)
	if err != nil {
		d.err = err
		return b
	}
	if p.Estimate != nil {
		b.share = *p.Estimate
	}
	if p.CI95 != nil {
		b.low, b.high = p.CI95[0], p.CI95[1]
	}
	if d.above {
		return bounded{1 - b.share, 1 - b.high, 1 - b.low}
	}
	return b
}

// nearest returns the first index at which a test holds, on the way from start to end in a direction of ±1. It looks
// near the start first and nears the end by halves, since an interval that rests on the last few samples may widen again.
func nearest(start, end, direction int, holds func(int) bool) (index int, found bool) {
	length := (end - start) * direction
	for failed, step := -1, 1; failed < length; step *= 2 {
		next := failed + min(step, (length-failed+1)/2)
		if holds(start + direction*next) {
			first := failed + 1 + sort.Search(next-failed-1, func(i int) bool { return holds(start + direction*(failed+1+i)) })
			return start + direction*first, true
		}
		failed = next
	}
	return 0, false
}
