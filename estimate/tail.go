package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// examineValues warns of an f that its samples describe too poorly for the interval to be trusted.
func (r *Result) examineValues(seen ranking) {
	switch distinct := seen.distinct(); {
	case distinct == 1 && seen.zerosAndOnes():
		r.warnf("f is %v at all %d samples: the interval holds only if f is always 0 or 1; draw more sets", seen[0].value, len(seen))
	case distinct == 1:
		r.warnf("f is %v at all %d samples, so the interval knows nothing of rarer values", seen[0].value, len(seen))
	case distinct == 2:
		rare, count := seen[0].value, slices.IndexFunc(seen, func(p point) bool { return p.value != seen[0].value })
		if 2*count >= len(seen) {
			rare, count = seen[count].value, len(seen)-count
		}
		if count < 5 {
			r.warnf("only %d of %d samples have f = %v: draw more sets for a useful estimate of so rare an event", count, len(seen), rare)
		}
	case distinct > fewValues:
		terms := make([]float64, len(seen))
		for i, p := range seen {
			terms[i] = p.weight * (p.value - r.Estimate)
		}
		k, heavy := heavierTail(terms)
		r.TailK = finite(k)
		if heavy {
			r.warnf("w·f has a heavy tail (Pareto k̂ is %.2f, above %v): rare values that were not drawn may carry much of the mean, "+
				"so the interval may be too short; draw many more sets", k, infiniteVariance)
		}
	}
}

const (
	fewValues        = 10  // An f with no more values than this has no tail to fit.
	infiniteVariance = 0.5 // A Pareto tail has a variance only below this k.
	dominant         = 0.2 // In such a tail, the largest term has a share of the sum of squares that does not fade.
)

// heavierTail returns the larger k̂ of the two tails of some terms that sum to 0, and whether a tail
// is heavy. k̂ is noisy, and large also for a second mode, so its largest term must be dominant as well.
// It reorders the terms.
func heavierTail(terms []float64) (k float64, heavy bool) {
	size := tailSize(len(terms))
	if size < leastTail {
		return math.NaN(), false
	}
	squares := floats.Dot(terms, terms)
	slices.Sort(terms)
	upper, lower := terms[len(terms)-size-1:], slices.Clone(terms[:size+1])
	floats.Scale(-1, lower)
	slices.Reverse(lower)
	k = math.Inf(-1)
	for _, tail := range [][]float64{lower, upper} {
		shape, _, _ := fitTail(tail)
		k = max(k, shape)
		heavy = heavy || shape > infiniteVariance && tail[size]*tail[size] > dominant*squares
	}
	return k, heavy
}
