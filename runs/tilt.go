package runs

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/internal/work/progress"
	"github.com/sriw-flow/sriw/rare"
)

// Search says which event to train a tilt for: an expression, or else a Margin.
type Search struct {
	Event  string `flag:"event" help:"the rare event, as an <EXPRESSION> that compares numbers (required)"`
	Margin rare.ValueMargin
	// Gradient, if set, is that of the Margin. It lets the search keep to the few directions of the noise that matter.
	Gradient rare.ValueGradient
	Budget   int `flag:"budget" help:"most samples that the search may draw" default:"60 rounds" traits:"positive"`
	Batch    int `flag:"batch" help:"samples in a round, for each branch" default:"about 400 + 50·√dim" traits:"positive"`
	// Subspace, if set, holds the directions of the noise to search, as rows.
	Subspace [][]float32
	// Resume, if set, names a file in which the search keeps its state, and from which the same search carries on.
	Resume string
}

// TrainTilt finds the noise that leads to an event under the run's solver, logging each round, and then measures that
// solver's error on the event. It leaves the run ready to Save samples from the tilt: without its push and, if it
// had one set, with enough for an estimate. An event that is not rare, or is never approached, is an error.
// If only the measurement fails or is interrupted, the tilt comes with the error, and sampling measures again.
func (r *Run) TrainTilt(ctx context.Context, search Search) (_ *checkpoints.Tilt, err error) {
	if (search.Event == "") == (search.Margin == nil) {
		return nil, fault.Input("a search needs either an event, such as 'x0 > 3', or a margin")
	}
	run := *r // A failure leaves the caller's run as it is.
	run.Settings, run.Tilt, run.residual, run.Residual = run.WithoutPush(), nil, nil, nil
	if run.Pool > 0 || run.Noise != nil || run.Estimator != nil {
		return nil, fault.Input("a tilt draws its own noise and gives its own weights, so it takes no pool, noise or estimator")
	}
	if run.target, err = rare.NewTarget(r.source, search.Event, search.Margin); err != nil {
		return nil, err
	}
	if run.target == nil {
		_, err := host.ForFunction(search.Event)
		return nil, err
	}
	run.target.SetGradient(r.source, search.Gradient)
	if err := run.Review(ctx); err != nil {
		return nil, err
	}
	o := rare.Options{Budget: search.Budget, Batch: search.Batch, Subspace: search.Subspace, Resume: search.Resume}
	if r.Progress != nil {
		o.Progress = func(p progress.Report) { r.Progress(p.Done, p.Total) }
	}
	run.tilt, err = run.target.Train(ctx, run.Sampler, o, run.Log)
	if run.tilt != nil && run.tilt.Noise.Basis != nil {
		run.tilt.NoiseShape = run.Settings.Generator(run.Model).NoiseShape
	}
	if err != nil {
		return run.tilt, err
	}
	if run.Tilt = run.tilt.Noise; run.Sets == 1 {
		run.Sets = run.suggestedSets()
	}
	*r = run
	return run.tilt, nil
}

// UseTilt draws the noise from a tilt, which must have been trained for the run's model, and gives the samples
// exact weights. The run must have no push, as with the tilt's own Settings. The margin is for a tilt that was
// trained on one, and may be nil: it serves only the pictures and the measurement of another solver's error.
func (r *Run) UseTilt(tilt *checkpoints.Tilt, margin rare.ValueMargin) error {
	target, err := rare.TargetOf(r.source, tilt, margin)
	s := r.Sampler
	if err := cmp.Or(tilt.Attach(&s), err); err != nil {
		return err
	}
	r.Sampler, r.tilt, r.target = s, tilt, target
	return nil
}

// reviewTilt makes the record of the run's tilt, if it has one.
func (r *Run) reviewTilt(ctx context.Context) (err error) {
	switch {
	case r.Tilt == nil:
		r.tilt, r.target = nil, nil
	case r.tilt == nil || r.tilt.Noise != r.Tilt: // The sampler was given its tilt directly.
		r.tilt, r.target = &checkpoints.Tilt{Noise: r.Tilt}, nil
		r.tiltRecord = rare.RecordOf(r.tilt)
	default:
		if r.Sets == 1 {
			r.Log.Info(fmt.Sprintf("One set gives no interval: for an estimate, draw about --sets %d.", r.suggestedSets()))
		}
		r.tiltRecord, err = r.target.Review(ctx, r.Sampler, r.tilt, r.Log)
	}
	return err
}

// chooseScreen gives the run a screen if it asks for one, or by default if its tilt allows one.
func (r *Run) chooseScreen() error {
	r.screen = nil
	g, size := r.Generator(r.Model), cmp.Or(r.Screen, rare.ScreenFactor*r.N)
	possible := r.Tilt != nil && r.tilt.Screen != nil && r.target != nil
	if possible {
		rough := g.Cheaper(r.tilt.Screen.PreviewCost)
		fits := size <= limit.Pool && size*max(g.NoiseDim, g.Dim) <= limit.HeldValues/2
		possible = rough != nil && (r.Screen != 0 || fits && rough.Evaluations() < g.Evaluations()/2)
	}
	if !possible && r.Screen > 1 {
		return fault.Input("--screen needs a --tilt whose search used previews, and that tilt's margin (how far a sample is from the event): leave it out")
	}
	if !possible || r.Screen == 1 {
		return nil
	}
	r.screen = new(r.target.Screen((*exact.Tilt)(r.Tilt), *r.tilt.Screen, size))
	r.tiltRecord.Screen, r.tiltRecord.MaxWeight = size, r.screen.MaxWeight()
	cost := 1 + float64(size)/float64(r.N)*g.Cheaper(r.screen.PreviewCost).Evaluations()/g.Evaluations()
	r.Log.Info(fmt.Sprintf("Each set is screened from %d previews, so a sample costs %.2g of a plain one; --screen 1 turns that off.", size, cost))
	return nil
}

// suggestedSets returns the number of sets that holds about 3,000 samples, or more if an interval needs them.
func (r *Run) suggestedSets() int { return max(30, 3000/r.N) }
