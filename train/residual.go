package train

import (
	"cmp"
	"context"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/choice"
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
	// Calibrate also fits a smooth correction of the weights; see estimate.Calibrate.
	Calibrate bool
	// CheckSets is the number of new sets on which the weights are checked,
	// against twice as many independent ones. Calibration draws as many again.
	// The default is Sets, and at most 1,000.
	CheckSets int
}

// largestCalibrated bounds the dimension of a calibration, whose centres are kept as text.
const largestCalibrated = 1 << 14

// Residual trains r so that v + r flows to the marginal distribution of s's
// samples, and then checks the weights that s's estimator gets from it. Its
// sets come from streams of their own, which no later sampler meets.
func Residual(ctx context.Context, s joint.Sampler, o ResidualOptions) (r *checkpoints.Residual, err error) {
	if o.Options, err = o.or(Options{Epochs: 100, Batch: 1000, LearningRate: 1e-4}); err != nil {
		return nil, err
	}
	s.Residual, s.Estimator, s.Noise, s.Trace, s.Threads = nil, nil, nil, 0, o.Threads
	if err := o.complete(s); err != nil {
		return nil, err
	}
	heldOut := (o.Sets + 9) / 10
	s.Seed = random.Derive(o.Seed, random.Pool, 0)
	pool, err := draw(ctx, s, o.Sets+heldOut, "sampling", o.Progress)
	if err != nil {
		return nil, err
	}
	r = &checkpoints.Residual{
		Network: o.Network, Settings: s.Settings,
		Model: s.Model.Name, Fingerprint: s.Model.Fingerprint, Condition: s.Model.Condition, Guidance: s.Model.Guidance,
	}
	if r.Training, err = fit(ctx, matching("training", o.Network, pool.X, heldOut*s.N, s.Model.Path, s.Model.Field), o.Options); err != nil {
		return nil, err
	}
	if err := o.examine(ctx, s, r); err != nil {
		return nil, err
	}
	finish(o.Resume)
	return r, nil
}

// complete fills in the defaults, and refuses now what would fail after training.
func (o *ResidualOptions) complete(s joint.Sampler) (err error) {
	o.Sets = cmp.Or(o.Sets, 1000)
	o.CheckSets = cmp.Or(o.CheckSets, min(o.Sets, 1000))
	if err := s.Check(); err != nil {
		return err
	}
	d := s.Model.Field.Dim()
	most := limit.HeldValues / (s.N * d)
	if err := cmp.Or(limit.Range("the number of sets", o.Sets, 1, most*10/11), limit.Range("the number of sets to check", o.CheckSets, 1, most/2),
		choice.Check("weights", cmp.Or(s.Weights, joint.Trajectory), joint.Trajectory, joint.Fixed, joint.Likelihood)); err != nil {
		return err
	}
	if o.Calibrate && d > largestCalibrated {
		return limit.Range("the dimension to calibrate in", d, 1, largestCalibrated)
	}
	if o.Network == nil {
		if o.Network, err = nets.NewFiLM(nets.ResidualSize(d), o.Seed); err != nil {
			return err
		}
	}
	s.Residual = o.Network
	return s.Check()
}

// examine calibrates and checks r's weights, each on samples of its own.
func (o *ResidualOptions) examine(ctx context.Context, s joint.Sampler, r *checkpoints.Residual) error {
	reference := s
	reference.Objective, reference.Diversity = "none", nil
	s.Residual, s.Weights = r.Network, cmp.Or(s.Weights, joint.Trajectory)
	both := func(stage string, stream int, coupling flow.Coupling) (weighted, plain *joint.Samples, err error) {
		s.Seed, reference.Seed = random.Derive(o.Seed, random.HeldOut, -stream), random.Derive(o.Seed, random.Reference, -stream)
		reference.Coupling = coupling
		if weighted, err = draw(ctx, s, o.CheckSets, stage, o.Progress); err == nil {
			plain, err = draw(ctx, reference, 2*o.CheckSets, stage+" (reference)", o.Progress)
		}
		return weighted, plain, err
	}
	if o.Calibrate {
		weighted, plain, err := both("calibrating", 2, flow.Lattice)
		if err != nil {
			return err
		}
		if r.Calibration, err = estimate.Calibrate(weighted, plain); err != nil {
			return err
		}
		s.Estimator = r.Calibration
	}
	weighted, plain, err := both("checking", 1, flow.Independent)
	if err != nil {
		return err
	}
	r.Check, err = estimate.Check(ctx, weighted, plain)
	r.Check.Weights = s.Weights
	return err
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
