package answer

import (
	"cmp"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/runs"
)

// joiner joins the figures of independent shards. Their weights are equal, since weights by their own errors would add a bias.
type joiner struct {
	// flow says that the intervals include the solver's error.
	flow bool
	// informed lists the shards that count for the event.
	informed []int
}

// block joins the results of one condition, or of all together.
func (j joiner) block(shards []runs.ConditionEstimates) runs.ConditionEstimates {
	first := shards[0]
	b := runs.ConditionEstimates{Condition: first.Condition, Index: first.Index}
	for k := range first.Results {
		b.Results = append(b.Results, j.result(pick(shards, func(s runs.ConditionEstimates) runs.Result { return s.Results[k] })))
	}
	for k := range first.Differences {
		b.Differences = append(b.Differences, j.result(pick(shards, func(s runs.ConditionEstimates) runs.Result { return s.Differences[k] })))
	}
	if first.Event != nil {
		j.addEvent(&b, pick(j.informed, func(i int) runs.ConditionEstimates { return shards[i] }))
	}
	return b
}

// addEvent joins the event's probability and the means within it. A shard with no hit counts as 0, with its upper bound.
func (j joiner) addEvent(b *runs.ConditionEstimates, shards []runs.ConditionEstimates) {
	name := shards[0].Event.Event
	own := slices.IndexFunc(b.Results, func(r runs.Result) bool { return r.F == name })
	shares := pick(shards, func(s runs.ConditionEstimates) estimate.Result {
		share := j.figure(*cmp.Or(s.Event.Estimate, new(0.0)), *s.Event.StdErr, *s.Event.CI95)
		if own >= 0 {
			share.BiasBound = s.Results[own].BiasBound
		}
		return share
	})
	share := joinMeans(shares, nil)
	b.Event = &runs.EventResult{Event: name, Probability: estimate.Probability{StdErr: share.StdErr, CI95: share.CI95, Warnings: []string{}}}
	if share.Estimate > 0 {
		b.Event.Estimate = &share.Estimate
	}
	if own >= 0 {
		b.Results[own].Result, b.Results[own].NoEstimate = share, b.Event.Estimate == nil
	}
	for k := range b.Results { // A mean within the event is a ratio of sums, so a shard counts as its probability does.
		var means []estimate.Result
		var weights []float64
		for i, s := range shards {
			if mean := s.Results[k].Conditional; mean != nil && shares[i].Estimate > 0 {
				means, weights = append(means, *mean), append(weights, shares[i].Estimate)
			}
		}
		if means != nil {
			b.Results[k].Conditional = new(joinMeans(means, weights))
		}
	}
}

func (j joiner) result(shards []runs.Result) runs.Result {
	first := shards[0]
	r := runs.Result{F: first.F, Note: cmp.Or(pick(shards, func(s runs.Result) string { return s.Note })...)}
	for i := range first.Quantiles {
		r.Quantiles = append(r.Quantiles, joinQuantiles(pick(shards, func(s runs.Result) estimate.Quantile { return s.Quantiles[i] })))
	}
	if slices.ContainsFunc(shards, func(s runs.Result) bool { return s.Note == functions.OnlyInEvent }) {
		r.NoEstimate, r.Note, r.Warnings = true, functions.OnlyInEvent, []string{}
		return r
	}
	if first.Array == nil {
		r.Result = joinMeans(pick(shards, func(s runs.Result) estimate.Result { return s.Result }), nil)
		return r
	}
	a := &runs.Array{Shape: first.Array.Shape}
	for k := range first.Array.Estimate {
		m := joinMeans(pick(shards, func(s runs.Result) estimate.Result {
			return j.figure(s.Array.Estimate[k], s.Array.StdErr[k], s.Array.CI95[k])
		}), nil)
		a.Estimate, a.StdErr, a.CI95 = append(a.Estimate, m.Estimate), append(a.StdErr, *m.StdErr), append(a.CI95, *m.CI95)
	}
	r.Array, r.NoEstimate, r.Warnings = a, true, []string{}
	return r
}

// figure completes a mean that does not state the solver's part of its interval. All that sampling may not explain is taken for it.
func (j joiner) figure(mean, stderr float64, interval [2]float64) estimate.Result {
	r := estimate.Result{Estimate: mean, StdErr: &stderr, CI95: &interval}
	if j.flow && stderr > 0 {
		r.BiasBound = max(0, max(mean-interval[0], interval[1]-mean)-1.96*stderr)
	}
	return r
}

// joinMeans returns the mean of independent estimates, by any weights. The sampling parts
// of their intervals add in quadrature. The solver's part is the same error in each, so it does not shrink.
func joinMeans(shards []estimate.Result, weights []float64) estimate.Result {
	var total, mean, stderr, bias float64
	var sampling, solver [2]float64
	for i, s := range shards {
		w := 1.0
		if weights != nil {
			w = weights[i]
		}
		total, mean, stderr, bias = total+w, mean+w*s.Estimate, math.Hypot(stderr, w**s.StdErr), bias+w*s.BiasBound
		for side, reach := range []float64{max(0, s.Estimate-s.CI95[0]), max(0, s.CI95[1]-s.Estimate)} {
			lasting := min(reach, s.BiasBound) // An interval may have been cut off at 0 or 1.
			sampling[side], solver[side] = math.Hypot(sampling[side], w*(reach-lasting)), solver[side]+w*lasting
		}
	}
	return estimate.Result{
		Estimate: mean / total, StdErr: new(stderr / total), BiasBound: bias / total, Warnings: []string{},
		CI95: &[2]float64{(mean - sampling[0] - solver[0]) / total, (mean + sampling[1] + solver[1]) / total},
	}
}

// joinQuantiles takes the median of the shards' estimates, and of each end of their intervals. A mean would fall between the
// values of a stepped f, and would keep each shard's bias while its interval shrank. So the interval is as wide as one shard's.
func joinQuantiles(shards []estimate.Quantile) estimate.Quantile {
	sorted := func(part func(estimate.Quantile) float64) []float64 {
		return slices.Sorted(slices.Values(pick(shards, part)))
	}
	open, lower, upper := &[2]float64{math.Inf(-1), math.Inf(1)}, (len(shards)-1)/2, len(shards)/2
	q := estimate.Quantile{Q: shards[0].Q, Estimate: sorted(func(s estimate.Quantile) float64 { return s.Estimate })[lower]}
	low := sorted(func(s estimate.Quantile) float64 { return cmp.Or(s.CI95, open)[0] })[lower]
	high := sorted(func(s estimate.Quantile) float64 { return cmp.Or(s.CI95, open)[1] })[upper]
	if !math.IsInf(high-low, 0) {
		q.CI95 = &[2]float64{low, high}
	}
	return q
}
