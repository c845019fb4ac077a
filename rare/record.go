package rare

import (
	"fmt"
	"math"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/numeric/tilt"
	"github.com/sriw-flow/sriw/samples"
)

// Record describes the tilt that a file's noise came from. It is part of the format of sample files.
type Record struct {
	Fingerprint string `json:"fingerprint"`
	// Event is the expression that it was trained for, or "" for a program's own margin.
	Event string `json:"event,omitempty"`
	// MaxWeight bounds the weights.
	MaxWeight float64 `json:"max_weight"`
	// Screen is the number of candidates that were previewed for each set, or 0 for none.
	Screen int `json:"screen,omitempty"`
	// Searched is the number of samples that its search took.
	Searched int `json:"searched"`
	// SolverError is that of the run's own solver, or nil if it was not measured.
	SolverError *checkpoints.SolverError `json:"solver_error,omitempty"`
	// Warnings are those of the search.
	Warnings []string `json:"warnings,omitempty"`
}

// RecordOf returns the record of a tilt, without a solver's error.
func RecordOf(t *checkpoints.Tilt) *Record {
	return &Record{
		Fingerprint: t.NoiseFingerprint(), Event: t.Event, MaxWeight: 1 / tilt.Defensive, Searched: t.Search.Samples, Warnings: t.Search.Warnings,
	}
}

// Doubts lists the reasons to doubt the estimates from count samples of the tilt. p is the probability of some event, or nil.
// It takes the place of the diagnostics of learned weights. A tilt's weights are uneven on purpose, but their mean is 1,
// with a variance of at most MaxWeight − 1 for each sample.
func (r *Record) Doubts(meanWeight float64, count int, event string, p *estimate.Probability) (doubts []string) {
	if math.Abs(meanWeight-1) > 1e-3+6*math.Sqrt(max(0, r.MaxWeight-1)/float64(count)) {
		doubts = append(doubts, fmt.Sprintf("the mean weight is %.3g, but a tilt's is 1: "+
			"if samples were removed or weights changed, the estimates are wrong; use the file as it was drawn", meanWeight))
	}
	for _, warning := range r.Warnings {
		doubts = append(doubts, "train-tilt warned: "+text.Printable(warning))
	}
	measured := r.SolverError
	if measured == nil || p == nil || p.Estimate == nil || p.CI95 == nil {
		return doubts
	}
	if finer := *p.Estimate / (1 + measured.Relative); finer < p.CI95[0] || finer > p.CI95[1] {
		finding := "the solver's error exceeds the interval: "
		if !r.owns(event) {
			finding = "the solver's error may exceed the interval, to judge by the tilt's own event: "
		}
		doubts = append(doubts, finding+text.Printable(measured.String())+"; sample with "+text.Printable(solverCure(measured)))
	}
	return doubts
}

// owns reports whether an event is the one that the samples were tilted towards.
func (r *Record) owns(event string) bool { return event != "" && expression.Same(event, r.Event) }

// Scope says what an interval from the tilt's samples leaves out, for some event or none. solved says that a solver drew them.
func (r *Record) Scope(event string, solved bool) (scope string) {
	switch {
	case r.SolverError != nil && r.owns(event):
		scope = " It leaves out the solver's own bias: " + text.Printable(r.SolverError.String()) + "."
	case solved:
		scope = " It leaves out the solver's own bias, which tails magnify and which was not measured for this event and solver."
	}
	if event != "" && r.Event != "" && !r.owns(event) {
		scope += fmt.Sprintf(" The tilt is for another event, %s. The estimate is still unbiased.", text.Printable(r.Event))
	}
	return scope + " It cannot show a piece of the event that the tilt does not reach."
}

// Probability estimates that of an event from the tilt's samples. The weights of common outcomes
// are noisy, so the probability of a common event is taken as 1 less that of its opposite.
func (r *Record) Probability(s *samples.Samples, inside []bool) (estimate.Probability, error) {
	p, err := estimate.Rare(s, inside, r.MaxWeight)
	if err != nil {
		return p, err
	}
	outside := make([]bool, len(inside))
	for i, holds := range inside {
		outside[i] = !holds
	}
	opposite, err := estimate.Rare(s, outside, r.MaxWeight)
	if err != nil || p.Estimate == nil || opposite.Estimate != nil && *opposite.Estimate >= *p.Estimate {
		return p, err
	}
	p.Estimate, p.StdErr, p.CI95, p.Warnings = new(1.0), opposite.StdErr, nil, []string{}
	if opposite.Estimate != nil {
		p.Estimate = new(max(0, 1-*opposite.Estimate))
	}
	if opposite.CI95 != nil {
		p.CI95 = &[2]float64{1 - opposite.CI95[1], 1 - opposite.CI95[0]}
	}
	for _, warning := range opposite.Warnings {
		p.Warnings = append(p.Warnings, "for the opposite event, "+warning)
	}
	return p, nil
}
