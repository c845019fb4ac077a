package runs

import (
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/samples"
	"github.com/sriw-flow/sriw/tables/report"
)

// EventResult is the estimate of an event's probability.
type EventResult struct {
	Event string `json:"event"`
	estimate.Probability
	// Table is the share of the rows of the flow's table, if that is at hand.
	Table *report.Own `json:"table,omitempty"`
}

// estimator chooses the estimate that suits a file's weights.
type estimator struct {
	sets   *samples.Samples
	record *Record
	bias   float64
	event  string
	inside []bool // nil without an event
	scope  expression.Scope

	draws     int // the independent draws that one set is worth, or 0 if one set gets no interval
	quantiles []float64
	shapes    map[string][]int // of each f that has several axes
}

// draws returns the number of independent draws that one set is worth at least, or 0 if that is unknown or too few for an interval.
func (r *Record) draws(h samples.Header) int {
	if r == nil || r.tilted() || r.Noise != "" || h.N < 4 {
		return 0
	}
	pooled := r.Weights == joint.Exact && h.Weighted
	coupled := r.Weights == joint.Unweighted && !h.Weighted && !r.Settings.Repels()
	switch {
	case !pooled && !coupled:
		return 0
	case r.Settings.Coupling == flow.Antithetic: // An even f is the same at both of a pair.
		return h.N / 2
	case r.Settings.Coupling == flow.Simplex: // Centring takes one degree of freedom.
		return h.N - 1
	}
	return h.N
}

func (x *estimator) single() bool { return x.draws > 0 && x.sets.Sets() == 1 }

func (r *Record) tilted() bool { return r != nil && r.Tilt != nil }

// probability returns that of the event.
func (x *estimator) probability(inside []bool) (estimate.Probability, error) {
	if x.single() {
		return estimate.SingleSetEvent(x.sets, inside, x.draws)
	}
	if x.record.tilted() {
		return x.record.Tilt.Probability(x.sets, inside)
	}
	if x.sets.LogWeights == nil || x.record != nil && x.record.Weights == joint.Exact {
		return estimate.Rare(x.sets, inside, 0)
	}

	// Other weights are normalised, and their interval allows for their bias.
	values, scaled := indicator(inside), *x.sets
	top := slices.Max(x.sets.LogWeights)
	scaled.LogWeights = make([]float64, len(inside))
	for i := range inside {
		scaled.LogWeights[i] = x.sets.LogWeights[i] - top
	}
	p, err := estimate.Rare(&scaled, inside, 0)
	if err != nil {
		return p, err
	}
	mean, err := estimate.Mean(x.sets, values, x.bias)
	p.CI95 = mean.CI95
	if p.Hits > 0 {
		p.Estimate, p.StdErr = &mean.Estimate, mean.StdErr
	}
	return p, err
}

// resultOf presents a probability as the mean of an f.
func resultOf(name string, p estimate.Probability) Result {
	r := Result{F: name, NoEstimate: p.Estimate == nil}
	r.StdErr, r.CI95, r.TailK, r.Warnings = p.StdErr, p.CI95, p.TailK, p.Warnings
	if p.Estimate != nil {
		r.Estimate = *p.Estimate
	}
	return r
}

// mean returns E[f] over all outcomes.
func (x *estimator) mean(name string, values []float64) (Result, error) {
	if x.single() {
		mean, err := estimate.SingleSet(x.sets, values, x.draws)
		return Result{F: name, Result: mean}, err
	}
	if !x.record.tilted() {
		mean, err := estimate.Mean(x.sets, values, x.bias)
		return Result{F: name, Result: mean}, err
	}
	r := Result{F: name}
	if slices.ContainsFunc(values, isNoTruth) {
		var err error
		if r.Result, err = estimate.PlainMean(x.sets, values); err != nil {
			return r, err
		}
	} else {
		p, err := x.probability(truths(values))
		if err != nil {
			return r, err
		}
		if r = resultOf(name, p); r.NoEstimate {
			return r, nil
		}
		r.Plain, r.PlainStdErr = p.Estimate, p.StdErr
	}
	r.Note = x.noise(values, r.Result)
	return r, nil
}

// noise says so if the tilt has made a mean noisier than independent samples would have left it.
func (x *estimator) noise(values []float64, r estimate.Result) string {
	variance, count := 0.0, float64(len(values))
	for i, value := range values {
		variance += math.Exp(x.sets.LogWeights[i]) * value * value / count
	}
	variance = max(0, variance-r.Estimate*r.Estimate)
	if r.StdErr == nil || *r.StdErr**r.StdErr*count <= 2*variance {
		return ""
	}
	return "This mean is noisy, because a tilt spends its samples on its event. Plain samples estimate it better."
}

// result returns E[f], and E[f | event] if there is an event with samples in it.
func (x *estimator) result(name string, values []float64) (Result, error) {
	if present := x.gaps(name, values); present != "" {
		return x.partial(name, values, present)
	}
	r, err := x.mean(name, values)
	if !slices.Contains(x.inside, true) || expression.Same(name, x.event) {
		return r, err
	}
	given, givenErr := estimate.Conditional(x.sets, x.inside, values, x.bias)
	if givenErr != nil {
		return r, givenErr
	}
	if err != nil { // f has a value inside the event only.
		r = Result{F: name, NoEstimate: true}
		r.Warnings = []string{"there is no mean over all outcomes: " + err.Error()}
	}
	r.Conditional = &given
	return r, nil
}

// addQuantiles gives a result the quantiles that were asked for.
func (x *estimator) addQuantiles(r *Result, values []float64) error {
	if r.Array != nil && x.quantiles != nil {
		r.Warnings = append(r.Warnings, "an array has no quantiles: ask for those of one entry, as with --f 'x[0]'")
		return nil
	}
	if x.quantiles != nil && x.gaps(r.F, values) != "" {
		return functions.NoQuantiles(r.F)
	}
	for _, q := range x.quantiles {
		found, err := estimate.QuantileOf(values, q, x.probability)
		if err != nil {
			return err
		}
		if r.Quantiles = append(r.Quantiles, found); found.CI95 == nil && r.CI95 != nil {
			cause := "too few samples lie beyond it; draw more sets"
			if x.bias > 0 {
				cause = "too few samples lie beyond it, or the weights' bias is too large; draw more sets, or sample with --pool 32"
			}
			r.Warnings = append(r.Warnings, fmt.Sprintf("the %v quantile has no interval: %s", q, cause))
		}
	}
	return nil
}

// asked returns the question's event and its probability, or "" and nil.
func (e *Estimates) asked() (string, *estimate.Probability) {
	if e.Event == nil {
		return "", nil
	}
	return e.Event.Event, &e.Event.Probability
}
