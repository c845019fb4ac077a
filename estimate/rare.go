package estimate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/samples"
)

// Probability is an estimate of an event's probability. A nil field could not be computed, and a warning says why.
type Probability struct {
	// Estimate is the plain mean of w·1[event]. It is nil if no sample is in the event.
	Estimate *float64 `json:"estimate"`
	StdErr   *float64 `json:"stderr"`
	// CI95 is a 95% interval for sampling error. With no sample in the event it runs from 0 to an upper bound.
	CI95 *[2]float64 `json:"ci95"`
	// Hits counts the samples in the event, and EffectiveHits is (Σw)²/Σw² over those.
	Hits          int     `json:"hits"`
	EffectiveHits float64 `json:"effective_hits"`
	// LargestShare is the share of the estimate that comes from one sample.
	LargestShare float64 `json:"largest_share"`
	// TailK is the Pareto k̂ of the weights in the event, or nil for 20 hits or fewer.
	TailK    *float64 `json:"tail_k"`
	Warnings []string `json:"warnings"`
}

// Rare estimates the probability of an event, however small, from samples with exact weights, such as a
// tilt's, or with none. It takes the plain mean, which is unbiased: dividing by the sum of the weights would
// add the noise of the samples outside the event. maxWeight bounds the weights, or is 0 if no bound is known.
func Rare(s *samples.Samples, inside []bool, maxWeight float64) (Probability, error) {
	w, err := exactWeights(s, len(inside))
	if err != nil {
		return Probability{}, err
	}
	if !(maxWeight >= 0) {
		return Probability{}, fault.Input("the bound on the weights is %v, but must be positive, or 0 for none", maxWeight)
	}
	count := float64(len(w))
	terms, hits := make([]float64, len(w)), []float64(nil) // The terms sum to the estimate.
	for i, holds := range inside {
		if holds && w[i] > 0 {
			terms[i] = w[i] / count
			hits = append(hits, terms[i])
		}
	}
	p := Probability{Hits: len(hits), Warnings: []string{}}
	if hits == nil { // P = E[w·1[event]] ≤ max w · the chance of a hit.
		bound := min(1, max(1, maxWeight, slices.Max(w))*crossed(1, 1/count))
		p.CI95 = &[2]float64{0, bound}
		p.warnf("none of the %d samples is in the event, so there is no estimate, only an upper bound", len(w))
		return p, nil
	}
	slices.Sort(hits)
	sum := floats.Sum(hits)
	p.Estimate = &sum
	p.examineHits(hits)
	if s.Sets() == 1 {
		p.warnf(oneSet)
		return p, nil
	}
	stderr := sumError(s.Sets(), s.N, func(i int) float64 { return terms[i] })
	low, high := gammaInterval(stderr/sum, p.LargestShare, 1/p.EffectiveHits, s.Sets())
	p.StdErr, p.CI95 = &stderr, &[2]float64{min(1, low*sum), min(1, high*sum)}
	return p, nil
}

// exactWeights returns the weights themselves, of samples for which there are count values.
func exactWeights(s *samples.Samples, count int) ([]float64, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	if count != s.Sets()*s.N {
		return nil, fault.Input("got %d values for %d samples", count, s.Sets()*s.N)
	}
	w := slices.Repeat([]float64{1}, count)
	for i, logWeight := range s.LogWeights {
		if logWeight > 100 {
			return nil, fault.Input("a log weight is %v, but exact weights have the mean 1", logWeight)
		}
		w[i] = math.Exp(logWeight)
	}
	return w, nil
}

// gammaInterval returns the ends of an interval for a sum of positive terms, in units of that sum, as are its standard
// error, its largest term and a typical one. It is Fay and Feuer's (1997) for a weighted sum of counts: quantiles of the
// gamma distribution with the sum's mean and variance, and for the upper end with one more of the largest term.
// The variance is raised by Student's factor, and each side is at least as long as that for unseen sets.
func gammaInterval(stderr, largest, typical float64, sets int) (low, high float64) {
	t := distuv.StudentsT{Sigma: 1, Nu: float64(sets - 1)}.Quantile(0.975)
	spread := stderr * t / distuv.UnitNormal.Quantile(0.975)
	quantile := func(level, mean, variance float64) float64 {
		variance = max(variance, 1e-10)
		return distuv.Gamma{Alpha: mean * mean / variance, Beta: mean / variance}.Quantile(level)
	}
	low = min(quantile(0.025, 1, spread*spread), 1-crossed(1, typical))
	high = max(quantile(0.975, 1+largest, spread*spread+largest*largest), 1+t*stderr, 1+crossings*typical)
	return low, high
}

const (
	fewHits      = 10
	fewEffective = 30 // Below this, uneven weights give too poor a measure of their own variance.
)

// examineHits describes the sorted terms of the estimate, and warns if a few of them carry it.
func (p *Probability) examineHits(hits []float64) {
	floats.Scale(1 / *p.Estimate, hits)
	squares := floats.Dot(hits, hits)
	p.EffectiveHits, p.LargestShare = 1/squares, hits[len(hits)-1]
	heavy := false
	if size := tailSize(len(hits)); size >= leastTail {
		k, _, _ := fitTail(hits[len(hits)-size-1:])
		p.TailK = finite(k)
		heavy = k > infiniteVariance && p.LargestShare*p.LargestShare > dominant*squares
	}
	switch {
	case p.Hits < fewHits:
		p.warnf("the event holds only %d of the samples: draw more sets, or train a tilt for it", p.Hits)
	case heavy || p.EffectiveHits < min(fewEffective, float64(p.Hits)/2):
		tail := ""
		if p.TailK != nil {
			tail = fmt.Sprintf(", and their Pareto k̂ is %.2f", *p.TailK)
		}
		p.warnf("a few weights carry the estimate (the %d samples in the event count as %.1f, the largest gives %.0f%%%s), "+
			"so it may be far off and its interval too short: draw more sets, or train a tilt that reaches all of the event",
			p.Hits, p.EffectiveHits, 100*p.LargestShare, tail)
	}
}

func (p *Probability) warnf(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}
