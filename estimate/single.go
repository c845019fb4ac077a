package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/internal/numeric/weights"
	"github.com/sriw-flow/sriw/samples"
)

// hiddenSkew is the skewness of f that is allowed for on each side, whatever the samples show: a few samples of a
// skewed f often lie close together on its short side. It is that of an exponential distribution.
const hiddenSkew = 2

// SingleSet is Mean for one set from a coupling or a pool, whose own error one set cannot show. Its standard error and its
// interval are conservative: they are those of independent draws, of which the set must be worth at least two. That
// number is the size of the set, one less for a simplex, and half for antithetic pairs.
// It is not for samples that repelled each other.
func SingleSet(s *samples.Samples, values []float64, draws int) (Result, error) {
	r, err := Mean(s, values, 0)
	if err != nil {
		return r, err
	}
	if s.Sets() != 1 || draws < 2 || draws > s.N {
		return Result{}, fault.Input("got %d sets of %d that are worth %d draws, but need one set that is worth from 2 to its size", s.Sets(), s.N, draws)
	}
	r.Warnings = slices.DeleteFunc(r.Warnings, func(warning string) bool { return warning == oneSet })
	w, _ := weights.Shares(s.LogWeights, s.N)
	m, seen := weightedMoments(w, values, 1), rank(w, values)
	loss := float64(s.N-1) / float64(draws-1)
	stderr := max(m.stderr*math.Sqrt(loss), m.spread/math.Sqrt(float64(draws-1)))
	t := distuv.StudentsT{Sigma: 1, Nu: float64(draws - 1)}.Quantile(0.975)

	// A score interval leans by t², which for very few draws would allow twice for a spread that came out small. This leans by 1.96·t.
	slope, hidden := m.skewness*m.stderr*loss, hiddenSkew*stderr/math.Sqrt(float64(draws))
	reach := func(slope float64) float64 {
		return scalar.ScoreReach(t, stderr, max(slope, hidden)*1.96/t)
	}
	down, up := seen.unseen()
	low, high := m.mean-max(down, reach(-slope)), m.mean+max(up, reach(slope))
	if seen.zerosAndOnes() {
		low, high = wilson(m.mean, float64(draws)/max(1, float64(s.N)*seen.total().squares))
	}
	r.StdErr, r.CI95 = &stderr, &[2]float64{low, high}
	if seen.distinct() != 2 || seen.zerosAndOnes() { // Two antithetic pairs may give a smooth f two values.
		r.examineValues(seen)
	}
	return r, nil
}

// wilson returns Wilson's (1927) interval for a share of some draws, with the same bound for none as several sets get.
func wilson(share, draws float64) (low, high float64) {
	centre := (share*draws + crossings/2.0) / (draws + crossings)
	reach := math.Sqrt(crossings*(share*(1-share)*draws+crossings/4.0)) / (draws + crossings)
	return max(0, min(share, centre-reach)), min(1, max(share, centre+reach))
}

// SingleSetEvent is Rare for such a set as SingleSet takes.
func SingleSetEvent(s *samples.Samples, inside []bool, draws int) (Probability, error) {
	p, err := Rare(s, inside, 0)
	if err != nil {
		return p, err
	}
	values := make([]float64, len(inside))
	for i, holds := range inside {
		if holds {
			values[i] = 1
		}
	}
	r, err := SingleSet(s, values, draws)
	p.CI95, p.Warnings = r.CI95, slices.DeleteFunc(p.Warnings, func(warning string) bool { return warning == oneSet })
	if p.Hits > 0 {
		p.Estimate, p.StdErr = &r.Estimate, r.StdErr
	}
	return p, err
}
