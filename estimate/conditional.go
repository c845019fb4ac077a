package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/weights"
	"github.com/sriw-flow/sriw/samples"
)

// Conditional estimates E[f | event] as Σ w·f / Σ w over the samples inside the event, of which there must be one.
// f needs no value outside it. bias is as for Mean, and 0 for exact weights.
func Conditional(s *samples.Samples, inside []bool, values []float64, bias float64) (Result, error) {
	if err := s.Check(); err != nil {
		return Result{}, err
	}
	if count := s.Sets() * s.N; len(values) != count || len(inside) != count || !(bias >= 0 && bias <= 1e50) {
		return Result{}, fault.Input("got %d values and %d truth values for %d samples, and the bias bound %v",
			len(values), len(inside), count, bias)
	}
	first := slices.Index(inside, true)
	if first < 0 {
		return Result{}, fault.Input("none of the %d samples is in the event", len(inside))
	}

	// Only the sets that meet the event count. In those, a sample outside it has no weight.
	met := &samples.Samples{N: s.N, Dim: 1}
	var kept []float64
	for start := 0; start < len(inside); start += s.N {
		if !slices.Contains(inside[start:start+s.N], true) {
			continue
		}
		for i := start; i < start+s.N; i++ {
			value, logWeight := values[first], math.Inf(-1)
			if inside[i] {
				value, logWeight = values[i], logWeightOf(s, i)
			}
			if inside[i] && !(math.Abs(value) <= 1e100) {
				return Result{}, badValue(s, i, value)
			}
			kept, met.LogWeights = append(kept, value), append(met.LogWeights, logWeight)
		}
	}
	met.X = make([]float32, len(kept))
	w, logMean := weights.Shares(met.LogWeights, met.Sets()*met.N)
	m := weightedMoments(w, kept, s.N)
	if bias > 0 { // (f − E[f | event])·1[event] has the standard deviation σ·√P, and its mean is divided by P.
		_, logMeanOfAll := weights.Shares(s.LogWeights, s.Sets()*s.N)
		bias /= math.Sqrt(math.Exp(logMean-logMeanOfAll) * float64(met.Sets()) / float64(s.Sets()))
	}
	r := Result{Estimate: m.mean, BiasBound: min(bias*m.spread, math.MaxFloat64), Warnings: []string{}}
	if met.Sets() == 1 {
		r.warnf("only one set has samples in the event, which gives no standard error and no interval: draw more sets")
		return r, nil
	}
	seen := slices.DeleteFunc(rank(w, kept), func(p point) bool { return p.weight == 0 })
	effective := int(math.Round(1 / floats.Dot(w, w))) // Uneven weights leave fewer degrees of freedom.
	r.StdErr = finite(m.stderr)
	r.setInterval(m, seen, bias, max(2, min(met.Sets(), effective)))
	if len(seen) < fewHits {
		r.warnf("the mean rests on only %d samples, so its interval may be too short: draw more sets", len(seen))
		return r, nil
	}
	r.examineValues(seen)
	return r, nil
}

func logWeightOf(s *samples.Samples, i int) float64 {
	if s.LogWeights == nil {
		return 0
	}
	return s.LogWeights[i]
}

// PlainMean is Mean for exact weights whose sum is noisy, as a tilt's is. Its Estimate is the unbiased
// mean of w·f, and the interval is for that. For an f of zeros and ones, Rare has a better interval.
func PlainMean(s *samples.Samples, values []float64) (Result, error) {
	terms, err := exactWeights(s, len(values))
	if err != nil {
		return Result{}, err
	}
	floats.Mul(terms, values)
	return Mean(&samples.Samples{First: s.First, N: s.N, Dim: s.Dim, X: s.X}, terms, 0)
}
