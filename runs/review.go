package runs

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/learned"
	"github.com/sriw-flow/sriw/joint"
)

// Review refuses a sampler that cannot run, and logs what may surprise or disappoint in one that can.
// It evaluates a model from elsewhere a few times, for the start check. Save and Send do all this themselves.
func (r *Run) Review(ctx context.Context) error {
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
	for _, warning := range r.source.Warnings(ctx, r.Noise, r.Repels() && r.Model.Score == nil) {
		r.Log.Warn(warning)
	}
}
