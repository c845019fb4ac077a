package runs

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/learned"
	"github.com/sriw-flow/sriw/internal/variety"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
)

// Review refuses a sampler that cannot run, and logs what may surprise or disappoint in one that can.
// It evaluates a model from elsewhere a few times, for the start check. Save and Send do all this themselves.
func (r *Run) Review(ctx context.Context) error {
	if r.Model.Conditions != nil {
		return fault.Input("--each serves only sample and estimate: give this command one condition at a time")
	}
	if err := r.reviewSettings(); err != nil {
		return err
	}
	r.reviewModel(ctx)
	return nil
}

func (r *Run) reviewSettings() error {
	if err := r.Check(); err != nil {
		return err
	}
	if r.Grid != nil && r.Shift != 1 {
		var times []string
		for _, t := range r.Times() {
			times = append(times, fmt.Sprintf("%.4g", t))
		}
		r.Log.Info(fmt.Sprintf("The shift of %v moves the grid, so the steps run through %s.", r.Shift, text.Listed(times)))
	}
	if r.Objective == "chebyshev" && r.Order > 1 {
		r.Log.Warn("chebyshev above order 1 pulls samples together; --objective power pushes them apart at any order")
	}
	if r.residual != nil && cmp.Or(r.Weights, joint.Trajectory) == r.residual.Check.Weights {
		for _, concern := range learned.Concerns(r.residual.Check) {
			r.Log.Warn(concern)
		}
	}
	return nil
}

func (r *Run) reviewModel(ctx context.Context) {
	if advice := r.source.Advice(r.Settings); advice != "" {
		r.Log.Info(advice)
	}
	shard, _ := ParseShard(r.Shard, r.Sets) // A run reports a bad one itself.
	_, sets := shard.span(r.Sets)
	warnings, _ := r.source.Examine(ctx, model.Use{
		Settings: r.Settings, Noise: r.Noise, Pushed: r.Repels() && r.Model.Score == nil,
		Allowance: model.AllowanceFor(float64(sets) * r.Evaluations()),
	})
	for _, warning := range warnings {
		r.Log.Warn(warning)
	}
}

// ReviewPush draws a few sets, and warns if the push has made them less varied. It is for work that does not
// go through Save or Send, and costs a small share of as many sets as that work draws, or else about 25 sets.
func (r *Run) ReviewPush(ctx context.Context, sets int) error {
	if !r.source.Checks() {
		return nil
	}
	check, err := variety.Draw(ctx, r.Sampler, sets)
	if err == nil {
		r.reviewVariety(ctx, check)
	}
	return err
}

// reviewVariety logs the finding of any check. The samples are good without it, so its failure is only a note.
func (r *Run) reviewVariety(ctx context.Context, check *variety.Check) {
	if check == nil {
		return
	}
	if warning, err := check.Warning(ctx, r.source.Columns); err != nil {
		r.Log.Info(fmt.Sprintf("It was not checked whether pushing the samples apart lost variety: %v.", err))
	} else if warning != "" {
		r.Log.Warn(warning)
	}
}

// wasted is the share of the variance below which previews select no better than chance does.
const wasted = 0.1

// reviewPreviews says how well a pool's previews foretold its samples. A guide may read a part of them that
// is foretold better than the whole, so it gets no warning.
func (r *Run) reviewPreviews(f *exact.Foresight) {
	share, bound, ok := f.Share()
	switch {
	case !ok:
	case bound < 2*wasted && share < wasted && r.Guide == nil && r.Features == "identity":
		r.Log.Warn(fmt.Sprintf("the pool was wasted: its previews, the rough drafts by which candidates are picked, "+
			"foretold only %.0f%% of the finished samples' variance. The weights are still exact, but add a little noise. "+
			"Raise --preview-steps, give a stochastic sampler's preview the same later noise, "+
			"or leave out --pool", 100*share))
	default:
		r.Log.Info(fmt.Sprintf("The previews foretold %.0f%% of the finished samples' variance. "+
			"(A preview is the rough draft by which a candidate is picked.)", 100*share))
	}
}
