package runs

import (
	"context"
	"fmt"
	"math"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/train"
)

// Search says which event to train a tilt for: an expression, or else a Margin.
type Search struct {
	Event  string `flag:"event" help:"the rare event, as an <EXPRESSION> that compares numbers (required)"`
	Margin Margin
	Budget int `flag:"budget" help:"most samples that the search may draw" default:"60 rounds" traits:"positive"`
	Batch  int `flag:"batch" help:"samples in a round, for each branch" default:"about 400 + 50·√dim" traits:"positive"`
	// Resume, if set, names a file in which the search keeps its state, and from which the same search carries on.
	Resume string
}

// TrainTilt finds the noise that leads to an event under the run's solver, logging each round, and then measures that
// solver's error on the event. It leaves the run ready to Save samples from the tilt: without its push and, if it
// had one set, with enough for an estimate. An event that is not rare, or is never approached, is an error.
// If only the measurement fails or is interrupted, the tilt comes with the error, and sampling measures again.
func (r *Run) TrainTilt(ctx context.Context, search Search) (*checkpoints.Tilt, error) {
	if (search.Event == "") == (search.Margin == nil) {
		return nil, fault.Input("a search needs either an event, such as 'x0 > 3', or a margin")
	}
	run := *r // A failure leaves the caller's run as it is.
	run.Settings, run.Tilt, run.residual, run.Residual = run.WithoutPush(), nil, nil, nil
	if run.Pool > 0 || run.Noise != nil || run.Estimator != nil {
		return nil, fault.Input("a tilt draws its own noise and gives its own weights, so it takes no pool, noise or estimator")
	}
	event, err := run.setMargin(search.Event, search.Margin)
	if err != nil {
		return nil, err
	}
	if run.margin == nil {
		_, err := host.ForFunction(search.Event)
		return nil, err
	}
	if err := run.Review(ctx); err != nil {
		return nil, err
	}
	m := run.Model
	run.tilt = &checkpoints.Tilt{
		Model: m.Name, Fingerprint: m.Fingerprint, Reading: m.Reading, Condition: m.Condition, Guidance: m.Guidance,
		Event: search.Event, Settings: run.Settings, Search: checkpoints.Search{Seed: run.Seed},
	}
	if err := run.settleScales(ctx, event); err != nil {
		return nil, err
	}
	if err := run.search(ctx, search, event); err != nil {
		return nil, err
	}
	if run.tilt.SolverError, err = run.measureSolver(ctx); err != nil {
		return run.tilt, err
	}
	// An estimate's interval is seldom narrower than a tenth on each side.
	if e := run.tilt.SolverError; e != nil && math.Abs(e.Relative) > max(0.1, 2*e.StdErr) {
		run.Log.Warn(fmt.Sprintf("%s; to come nearer the flow's own probability, train the tilt with %s", e, solverCure(e)))
	}
	if run.Sets == 1 {
		run.Sets = run.suggestedSets()
	}
	*r = run
	return run.tilt, nil
}

// settleScales gives an event that mixes units its scales, from ordinary samples that a resumed search draws again.
func (r *Run) settleScales(ctx context.Context, event *Event) error {
	const count = 100
	if event == nil || !event.condition.MixesUnits() {
		return nil
	}
	s := r.Sampler
	s.N, s.Coupling, s.Seed = 1, flow.Independent, random.Derive(r.Seed, random.Reference, 1)
	ordinary, err := s.Sample(ctx, count)
	if err != nil {
		return err
	}
	if _, err := event.Margins(ctx, ordinary.X); err != nil {
		return err
	}
	r.Log.Info(fmt.Sprintf("The event's comparisons take their units from %d ordinary samples.", count))
	r.tilt.Scales, r.tilt.Search.Samples = event.Scales(), count
	return nil
}

// search fills in the noise of the run's tilt, and the record of how it was found.
func (r *Run) search(ctx context.Context, search Search, event *Event) error {
	record := &r.tilt.Search
	o := train.TiltOptions{
		Event: search.Event, Budget: search.Budget, Batch: search.Batch, Seed: r.Seed, Threads: r.Threads, Resume: search.Resume,
	}
	o.Round = func(round train.TiltRound) {
		if round.Scouting {
			r.Log.Info(fmt.Sprintf("round %2d: looking for other pieces, %d samples; %d so far",
				round.Round, round.Samples, record.Samples+round.Total))
			return
		}
		r.Log.Info(fmt.Sprintf("round %2d: level %-9.4g %5d samples, %d in the event; %d so far",
			round.Round, round.Level, round.Samples, round.Hits, record.Samples+round.Total))
	}
	if r.Progress != nil {
		o.Progress = func(p train.Progress) { r.Progress(p.Done, p.Total) }
	}
	found, err := train.Tilt(ctx, r.Sampler, r.margin, o)
	if event != nil && ctx.Err() == nil {
		for _, note := range event.Notes() {
			r.Log.Warn(note)
		}
	}
	if err != nil {
		return err
	}
	r.Tilt, r.tilt.Noise = found.Tilt, found.Tilt
	record.Samples, record.Warnings = record.Samples+found.Samples, found.Warnings
	for _, round := range found.Rounds {
		record.Levels = append(record.Levels, round.Level)
	}
	for _, warning := range found.Warnings {
		r.Log.Warn(warning)
	}
	return nil
}
