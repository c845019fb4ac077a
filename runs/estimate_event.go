package runs

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/samples"
)

// EventResult is the estimate of an event's probability.
type EventResult struct {
	Event string `json:"event"`
	estimate.Probability
}

// estimator chooses the estimate that suits a file's weights.
type estimator struct {
	sets   *samples.Samples
	record *Record
	bias   float64
	event  string
	inside []bool // nil without an event
}

func (r *Record) tilted() bool { return r != nil && r.Tilt != nil }

// probability returns that of the event.
func (x *estimator) probability(inside []bool) (estimate.Probability, error) {
	if x.record.tilted() {
		return estimate.Rare(x.sets, inside, x.record.Tilt.MaxWeight)
	}
	if x.sets.LogWeights == nil || x.record != nil && x.record.Weights == joint.Exact {
		return estimate.Rare(x.sets, inside, 0)
	}

	// Other weights are normalised, and their interval allows for their bias.
	values, scaled := make([]float64, len(inside)), *x.sets
	top := slices.Max(x.sets.LogWeights)
	scaled.LogWeights = make([]float64, len(inside))
	for i, holds := range inside {
		if holds {
			values[i] = 1
		}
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
	r, err := x.mean(name, values)
	if !slices.Contains(x.inside, true) || sameText(name, x.event) {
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

func sameText(a, b string) bool {
	return strings.Join(strings.Fields(a), "") == strings.Join(strings.Fields(b), "")
}

// tiltDoubts takes the place of the diagnostics of learned weights. A tilt's weights are uneven on purpose, but
// their mean is 1, with a variance of at most MaxWeight − 1 for each sample.
func (e *Estimates) tiltDoubts() (doubts []string) {
	tilt := e.Run.Tilt
	if math.Abs(e.MeanWeight-1) > 1e-3+6*math.Sqrt(max(0, tilt.MaxWeight-1)/float64(e.Sets*e.N)) {
		doubts = append(doubts, fmt.Sprintf("the mean weight is %.3g, but a tilt's is 1: "+
			"if samples were removed or weights changed, the estimates are wrong; use the file as it was drawn", e.MeanWeight))
	}
	for _, warning := range tilt.Warnings {
		doubts = append(doubts, "train-tilt warned: "+text.Printable(warning))
	}
	measured := tilt.SolverError
	if measured == nil || e.Event == nil || e.Event.Estimate == nil || e.Event.CI95 == nil {
		return doubts
	}
	if finer := *e.Event.Estimate / (1 + measured.Relative); finer < e.Event.CI95[0] || finer > e.Event.CI95[1] {
		cure := "sample with " + text.Printable(solverCure(measured))
		finding := "the solver's error exceeds the interval: "
		if !e.ownEvent() {
			finding = "the solver's error may exceed the interval, to judge by the tilt's own event: "
		}
		doubts = append(doubts, finding+text.Printable(measured.String())+"; "+cure)
	}
	return doubts
}

// ownEvent reports whether the event is the one that the samples were tilted towards.
func (e *Estimates) ownEvent() bool {
	return e.Event != nil && e.Run.tilted() && sameText(e.Event.Event, e.Run.Tilt.Event)
}

// tiltScope says what an interval from tilted samples leaves out.
func (e *Estimates) tiltScope() string {
	scope := " It leaves out the solver's own bias, which tails magnify and which was not measured for this event and solver."
	if measured := e.Run.Tilt.SolverError; measured != nil && e.ownEvent() {
		scope = " It leaves out the solver's own bias: " + text.Printable(measured.String()) + "."
	}
	if own := e.Run.Tilt.Event; e.Event != nil && own != "" && !e.ownEvent() {
		scope += fmt.Sprintf(" The tilt is for another event, %s. The estimate is still unbiased.", text.Printable(own))
	}
	return scope + " It cannot show a piece of the event that the tilt does not reach."
}
