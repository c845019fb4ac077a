package train

import (
	"cmp"
	"context"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/limit"
	"github.com/sriw-flow/sriw/internal/random"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// ResidualOptions controls the training of a residual. The defaults are the
// paper's: 1,000 sets, 100 epochs, a batch of 1,000 with a time for each row,
// and a constant learning rate of 1e-4.
type ResidualOptions struct {
	Options
	// Sets is the number of sets to train on. A tenth more are drawn and held out.
	Sets int
	// Network is trained in place. The default is the paper's FiLM network.
	Network nets.Network
}

// Residual trains r so that v + r flows to the marginal distribution of s's
// samples. Its sets come from a stream of their own, so no seed of a later
// sampler meets the sets that were trained on.
func Residual(ctx context.Context, s joint.Sampler, o ResidualOptions) (r *checkpoints.Residual, err error) {
	if o.Options, err = o.or(Options{Epochs: 100, Batch: 1000, LearningRate: 1e-4}); err != nil {
		return nil, err
	}
	s.Residual, s.Estimator, s.Noise, s.Trace, s.Weights = nil, nil, nil, 0, joint.Unweighted
	s.Seed, s.Threads = random.Derive(o.Seed, random.Pool, 0), o.Threads
	sets := cmp.Or(o.Sets, 1000)
	if err := cmp.Or(s.Check(), limit.Range("the number of sets", sets, 1, limit.Sets)); err != nil {
		return nil, err
	}
	if o.Network == nil {
		if o.Network, err = nets.NewFiLM(nets.ResidualSize(s.Model.Field.Dim()), o.Seed); err != nil {
			return nil, err
		}
	}
	heldOut := (sets + 9) / 10
	pool, err := draw(ctx, s, sets+heldOut, "sampling", o.Progress)
	if err != nil {
		return nil, err
	}
	r = &checkpoints.Residual{Network: o.Network, Model: s.Model.Name, Fingerprint: s.Model.Fingerprint, Settings: s.Settings}
	if r.Training, err = fit(ctx, matching("training", o.Network, pool.X, heldOut*s.N, s.Model.Path, s.Model.Field), o.Options); err != nil {
		return nil, err
	}
	finish(o.Resume)
	return r, nil
}

// draw is Sample with reports of progress.
func draw(ctx context.Context, s joint.Sampler, sets int, stage string, progress func(Progress)) (*joint.Samples, error) {
	all := &joint.Samples{N: s.N, Dim: s.Model.Field.Dim()}
	if err := limit.Range("the number of sampled values to hold in memory", sets*all.N*all.Dim, 1, limit.HeldValues); err != nil {
		return nil, err
	}
	return all, s.Stream(ctx, 0, sets, func(more *joint.Samples) error {
		all.Append(more)
		progress(Progress{Stage: stage, Done: all.Sets(), Total: sets})
		return nil
	})
}
