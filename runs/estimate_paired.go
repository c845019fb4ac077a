package runs

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/numeric/weights"
	"github.com/sriw-flow/sriw/samples"
)

// question is an estimator with the values of each f at its samples, row by row.
type question struct {
	*estimator
	values [][]float64
}

// take returns the question about some of the sets, in the given order.
func (q question) take(sets []int) question {
	x, count := *q.estimator, q.sets.Sets()
	x.sets = &samples.Samples{First: q.sets.First + sets[0], N: q.sets.N, Dim: 1}
	x.sets.X, x.sets.LogWeights = pick(q.sets.X, count, sets), pick(q.sets.LogWeights, count, sets)
	x.inside = pick(q.inside, count, sets)
	part := question{estimator: &x}
	for _, values := range q.values {
		part.values = append(part.values, pick(values, count, sets))
	}
	return part
}

// pick returns some of the count equal parts of a list.
func pick[T any](list []T, count int, parts []int) (picked []T) {
	size := len(list) / count
	for _, i := range parts {
		picked = append(picked, list[i*size:][:size]...)
	}
	return picked
}

// joinShared makes one set of all those that had the same noise, since only such sets are independent. A shard
// that holds some noise more often than other noise becomes a single set, which gets no interval.
func (q question) joinShared() (joined question, even bool) {
	count := q.sets.Sets()
	if q.record == nil || !q.record.Paired || len(q.record.Conditions) == 0 {
		return q, true
	}
	each := q.record.Sets / len(q.record.Conditions)
	if each < 1 || count <= each {
		return q, true
	}
	var order []int
	for noise := range each {
		for set := noise; set < count; set += each {
			order = append(order, set)
		}
	}
	joined, even = q.take(order), count%each == 0
	if even {
		joined.sets.N *= count / each
	} else {
		joined.sets.N, joined.draws = joined.sets.N*count, 0
	}
	return joined, even
}

// width returns the number of entries of f number i.
func (q question) width(i int) int { return len(q.values[i]) / len(q.sets.X) }

// differences returns each E[f] less that of another condition, whose sets had the same noise.
func (q question) differences(base question, names []string) (all []Result, err error) {
	if len(names) == 0 {
		names, q.values, base.values = []string{q.event}, [][]float64{indicator(q.inside)}, [][]float64{indicator(base.inside)}
	}
	for i, name := range names {
		width := q.width(i)
		r, err := q.entrywise(name, width, func(j int) (Result, error) {
			return q.difference(base.estimator, name, entry(q.values[i], width, j), entry(base.values[i], width, j))
		})
		if err != nil {
			return nil, err
		}
		all = append(all, r)
	}
	return all, nil
}

// difference takes the mean of the differences between two estimates' terms, in which the noise that they share cancels.
func (x *estimator) difference(base *estimator, name string, values, baseValues []float64) (Result, error) {
	own, err := x.mean(name, values)
	other, otherErr := base.mean(name, baseValues)
	if err != nil || otherErr != nil { // f has a value inside the event only, as its own result says.
		return Result{F: name, NoEstimate: true}, nil //nolint:nilerr // The other f still have their differences.
	}
	terms := x.terms(values, own.Estimate)
	for i, term := range base.terms(baseValues, other.Estimate) {
		terms[i] -= term
	}
	plain := estimator{sets: &samples.Samples{First: x.sets.First, N: x.sets.N, Dim: 1, X: x.sets.X}, draws: x.draws}
	r, err := plain.mean(name, terms)
	if err != nil || r.CI95 == nil {
		return r, err
	}
	if !slices.ContainsFunc(terms, func(term float64) bool { return term != 0 && math.Abs(term) != 1 }) {
		// The two seldom differ, or never. Five samples may yet differ either way, by the range of f.
		both := slices.Concat(values, baseValues)
		span := slices.Max(both) - slices.Min(both)
		if !slices.ContainsFunc(both, isNoTruth) {
			span = 1
		}
		if slices.Min(terms) == slices.Max(terms) { // Its interval was that of an event.
			r.CI95 = &[2]float64{r.Estimate, r.Estimate}
		}
		unseen := span * 5 / (5 + float64(len(terms)))
		r.CI95 = &[2]float64{max(-span, min(r.CI95[0], r.Estimate-unseen)), min(span, max(r.CI95[1], r.Estimate+unseen))}
	}
	r.BiasBound = weightsError(own, values) + weightsError(other, baseValues)
	r.CI95[0], r.CI95[1] = r.CI95[0]-r.BiasBound, r.CI95[1]+r.BiasBound
	r.Plain, r.PlainStdErr = nil, nil
	return r, nil
}

// weightsError bounds what learned weights may get wrong in a mean.
func weightsError(r Result, values []float64) float64 {
	return max(r.BiasBound, r.MissingMass*max(r.Estimate-slices.Min(values), slices.Max(values)-r.Estimate))
}

// terms returns numbers whose plain mean is the estimate of E[f], and to first order has its error.
func (x *estimator) terms(values []float64, mean float64) []float64 {
	if x.sets.LogWeights == nil {
		return slices.Clone(values)
	}
	terms, _ := weights.Shares(x.sets.LogWeights, len(values))
	for i, share := range terms {
		terms[i] = mean + share*float64(len(values))*(values[i]-mean)
		if x.record.tilted() {
			terms[i] = math.Exp(x.sets.LogWeights[i]) * values[i]
		}
	}
	return terms
}

func indicator(inside []bool) []float64 {
	values := make([]float64, len(inside))
	for i, holds := range inside {
		if holds {
			values[i] = 1
		}
	}
	return values
}
