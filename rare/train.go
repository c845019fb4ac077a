package rare

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/joint"
)

// Train finds the noise that leads to the event under a sampler's model, solver and seed, logging each round, and then
// measures that solver's error on the event. Of the options it uses the budget, the batch, Resume and Progress.
// If only the measurement fails or is interrupted, the tilt comes with the error.
func (t *Target) Train(ctx context.Context, s joint.Sampler, o Options, log *slog.Logger) (tilt *checkpoints.Tilt, err error) {
	m := s.Model
	tilt = &checkpoints.Tilt{
		Model: m.Name, Fingerprint: m.Fingerprint, Reading: m.Reading, Condition: m.Condition, Guidance: m.Guidance,
		Event: t.expression, Settings: s.Settings, Search: checkpoints.Search{Seed: s.Seed},
	}
	if err := t.settleScales(ctx, s, tilt, log); err != nil {
		return nil, err
	}
	if err := t.search(ctx, s, o, tilt, log); err != nil {
		return nil, err
	}
	if m.Field == nil {
		return tilt, nil
	}
	if tilt.SolverError, err = t.measureSolver(ctx, s, tilt, log); err != nil {
		return tilt, err
	}
	// An estimate's interval is seldom narrower than a tenth on each side.
	if e := tilt.SolverError; e != nil && math.Abs(e.Relative) > max(0.1, 2*e.StdErr) {
		log.Warn(fmt.Sprintf("%s; to come nearer the flow's own probability, train the tilt with %s", e, solverCure(e)))
	}
	return tilt, nil
}

// settleScales gives an event that mixes units its scales, from ordinary samples that a resumed search draws again.
func (t *Target) settleScales(ctx context.Context, s joint.Sampler, tilt *checkpoints.Tilt, log *slog.Logger) error {
	const count = 100
	if t.event == nil || !t.event.condition.MixesUnits() {
		return nil
	}
	plain := exact.Sampler{Generator: s.Generator(s.Model), N: 1, Seed: random.Derive(s.Seed, random.Reference, 1), Threads: s.Threads}
	ordinary, err := plain.Sample(ctx, count)
	if err != nil {
		return err
	}
	if _, err := t.margin(ctx, ordinary.X); err != nil {
		return err
	}
	log.Info(fmt.Sprintf("The event's comparisons take their units from %d ordinary samples.", count))
	tilt.Scales, tilt.Search.Samples = t.event.Scales(), count
	return nil
}

// search fills in the noise of a tilt, and the record of how it was found.
func (t *Target) search(ctx context.Context, s joint.Sampler, o Options, tilt *checkpoints.Tilt, log *slog.Logger) error {
	record := &tilt.Search
	o.Event = fmt.Sprintln(tilt.Event, tilt.Fingerprint, tilt.Condition, tilt.Guidance, s.Solver, s.Times())
	o.Seed, o.Threads = s.Seed, s.Threads
	o.Round = func(round Round) {
		if round.Scouting || round.Doing != "" {
			log.Info(fmt.Sprintf("round %2d: %s, %d samples; %d so far",
				round.Round, cmp.Or(round.Doing, "looking for other pieces"), round.Samples, record.Samples+round.Total))
			return
		}
		log.Info(fmt.Sprintf("round %2d: level %-9.4g %5d samples, %d in the event; %d so far",
			round.Round, round.Level, round.Samples, round.Hits, record.Samples+round.Total))
	}
	found, err := t.Search(ctx, s.Generator(s.Model), o, log)
	if err != nil {
		return err
	}
	tilt.Noise, tilt.Screen, record.Gradients = (*joint.Tilt)(found.Tilt), found.Screen, found.Gradients
	record.Samples, record.Warnings = record.Samples+found.Samples, found.Warnings
	for _, round := range found.Rounds {
		if round.Doing == "" {
			record.Levels = append(record.Levels, round.Level)
		}
	}
	for _, warning := range found.Warnings {
		log.Warn(warning)
	}
	return nil
}

// Search is the package's Search for the target's margin, on any generator of its model. It logs what is amiss with an expression.
func (t *Target) Search(ctx context.Context, g flow.Generator, o Options, log *slog.Logger) (*Result, error) {
	if o.Gradient == nil {
		o.Gradient = t.gradient
	}
	o.Log = log
	found, err := Search(ctx, g, t.margin, o)
	if t.event != nil && ctx.Err() == nil {
		for _, note := range t.event.Notes() {
			log.Warn(note)
		}
	}
	return found, err
}
