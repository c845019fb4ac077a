package train

import (
	"cmp"
	"context"
	"strings"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/learned"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/trainer"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// ResidualOptions controls the training of a residual. The defaults are the
// paper's: 1,000 sets, 100 epochs, a batch of 1,000 with a time for each row,
// and a constant learning rate of 1e-4.
type ResidualOptions struct {
	Options
	// Sets is the number of sets to train on. A tenth more are drawn and held out.
	Sets int `flag:"sets" help:"sets to train on" traits:"positive"`
	// Samples, if set, are sets that the sampler has already drawn. They take
	// the place of Sets, and the last tenth are held out.
	Samples *joint.Samples
	// Network is trained in place. The default is the paper's FiLM network.
	Network nets.Network
	// Conditions, if set, are models of one family with different conditions.
	// They take the place of the sampler's model, and one residual serves them
	// all. They share the sets, and Network must be a FiLM with a class for each.
	Conditions []flow.Model
	// Calibrate also fits a smooth correction of the weights; see learned.Calibrate.
	Calibrate bool `flag:"calibrate" help:"correct the weights against unbiased samples, for less bias and error"`
	// CheckSets is the number of new sets on which the weights are checked,
	// against twice as many independent ones. Calibration draws as many again.
	// The default is Sets, and at most 1,000.
	CheckSets int `flag:"check-sets" help:"new sets on which the remaining bias is measured" default:"--sets, up to 1000" traits:"positive"`
}

// largestCalibrated bounds the dimension of a calibration, whose centres are kept as text.
const largestCalibrated = 1 << 14

// Residual trains r so that v + r flows to the marginal distribution of s's
// samples, and then checks the weights that s's estimator gets from it. Its
// sets come from streams of their own, which no later sampler meets.
func Residual(ctx context.Context, s joint.Sampler, o ResidualOptions) (r *checkpoints.Residual, err error) {
	if o.Options, err = trainer.Complete(o.Options, Options{Epochs: 100, Batch: 1000, LearningRate: 1e-4}); err != nil {
		return nil, err
	}
	if s.Pool > 0 {
		return nil, fault.Input("a pool has exact weights and needs no residual: use sriw sample --pool %d", s.Pool)
	}
	s.Residual, s.Estimator, s.Noise, s.Trace, s.Threads = nil, nil, nil, 0, o.Threads
	models := o.Conditions
	if models == nil {
		models = []flow.Model{s.Model}
	}
	if err := o.complete(s, models); err != nil {
		return nil, err
	}
	// The pool takes one sample of each model in turn.
	heldOut, d := (o.Sets+9)/10, models[0].Field.Dim()
	if o.Samples != nil {
		o.Sets -= heldOut
	}
	pool := make([]float32, len(models)*(o.Sets+heldOut)*s.N*d)
	r = &checkpoints.Residual{Network: o.Network, Settings: s.Settings, Model: models[0].Name,
		Fingerprint: models[0].Fingerprint, Reading: models[0].Reading, Guidance: models[0].Guidance}
	for k, m := range models {
		s.Model, s.Seed, r.Conditions = m, random.Derive(o.Seed, random.Pool, -k), append(r.Conditions, m.Condition)
		samples := o.Samples
		if samples == nil {
			if samples, err = trainer.Draw(ctx, s, o.Sets+heldOut, strings.TrimSpace("sampling "+m.Condition), o.Progress); err != nil {
				return nil, err
			}
		}
		for i := range samples.Sets() * s.N {
			copy(pool[(i*len(models)+k)*d:], samples.Row(i))
		}
	}
	if r.Training, err = trainer.Fit(ctx, trainer.ResidualMatching(o.Network, pool, len(models)*heldOut*s.N, models), o.Options); err != nil {
		return nil, err
	}
	for k, m := range models {
		s.Model = m
		c, err := o.examine(ctx, s, r, k)
		if err != nil {
			return nil, err
		}
		all, share := &r.Check, 1/float64(len(models))
		all.Weights = c.Weights
		all.Sets += c.Sets
		all.Bias = max(all.Bias, c.Bias)
		all.WorstBias = max(all.WorstBias, c.WorstBias)
		all.ErrorRatio, all.Uncovered = all.ErrorRatio+share*c.ErrorRatio, all.Uncovered+share*c.Uncovered
		all.MeanWeight, all.ESSShare = all.MeanWeight+share*c.MeanWeight, all.ESSShare+share*c.ESSShare
	}
	trainer.Finish(o.Resume)
	return r, nil
}

// complete fills in the defaults, shares the sets among the models, and refuses now what would fail after training.
func (o *ResidualOptions) complete(s joint.Sampler, models []flow.Model) (err error) {
	if given := o.Samples; given != nil {
		if len(models) != 1 || models[0].Check() != nil || given.N != s.N || given.Dim != models[0].Field.Dim() ||
			len(given.X) < 2*given.N*given.Dim || given.N < 1 {
			return fault.Input("the samples must be at least 2 sets of the sampler's size, from one model")
		}
		o.Sets = given.Sets()
	}
	o.Sets = cmp.Or(o.Sets, 1000)
	o.CheckSets = cmp.Or(o.CheckSets, min(o.Sets, 1000))
	if err := limit.Range("the number of conditions", len(models), 1, limit.Classes); err != nil {
		return err
	}
	for _, s.Model = range models {
		if err := s.Check(); err != nil {
			return err
		}
		if m := models[0]; s.Model.Fingerprint != m.Fingerprint || s.Model.Guidance != m.Guidance ||
			s.Model.Field.Dim() != m.Field.Dim() {
			return fault.Input("the models of one residual may differ only in their conditions")
		}
	}
	size := nets.ResidualSize(s.Model.Field.Dim())
	most := limit.HeldValues / (s.N * size.Dim)
	if err := memory.Range("the number of sets", o.Sets, 1, most*10/11); err != nil {
		return err
	}
	if err := memory.Range("the number of sets to check", o.CheckSets, 1, most/2); err != nil {
		return err
	}
	weights := cmp.Or(s.Weights, joint.Trajectory)
	if err := choice.Check("weights", weights, joint.Trajectory, joint.Fixed, joint.Likelihood); err != nil {
		return err
	}
	if o.Calibrate && (size.Dim > largestCalibrated || len(models) > 1) {
		return fault.Input("calibration needs a single condition, and at most %d dimensions", largestCalibrated)
	}
	if len(models) > 1 {
		size.Classes, o.Sets, o.CheckSets = len(models), (o.Sets-1)/len(models)+1, (o.CheckSets-1)/len(models)+1
	}
	if o.Network == nil {
		if o.Network, err = nets.NewFiLM(size, o.Seed); err != nil {
			return err
		}
	}
	if film, ok := o.Network.(*nets.FiLM); size.Classes > 0 && (!ok || film.Size().Classes != size.Classes) {
		return fault.Input("a residual for %d conditions must be a FiLM network with as many classes", size.Classes)
	}
	s.Residual = o.Network
	return s.Check()
}

// examine calibrates and checks r's weights for the kth model, each on samples of its own.
func (o *ResidualOptions) examine(
	ctx context.Context, s joint.Sampler, r *checkpoints.Residual, k int,
) (c checkpoints.Check, err error) {
	reference := s
	reference.Objective, reference.Diversity = "none", nil
	if err := r.Attach(&s); err != nil {
		return c, err
	}
	both := func(stage string, stream int, coupling flow.Coupling) (weighted, plain *joint.Samples, err error) {
		s.Seed, reference.Seed = random.Derive(o.Seed, random.HeldOut, -stream), random.Derive(o.Seed, random.Reference, -stream)
		reference.Coupling = coupling
		if weighted, err = trainer.Draw(ctx, s, o.CheckSets, stage, o.Progress); err == nil {
			plain, err = trainer.Draw(ctx, reference, 2*o.CheckSets, stage+" (reference)", o.Progress)
		}
		return weighted, plain, err
	}
	if o.Calibrate {
		weighted, plain, err := both("calibrating", 2, flow.Lattice)
		if err != nil {
			return c, err
		}
		if r.Calibration, err = learned.Calibrate(weighted, plain); err != nil {
			return c, err
		}
		s.Estimator = r.Calibration
	}
	weighted, plain, err := both("checking", 1+2*k, flow.Independent)
	if err != nil {
		return c, err
	}
	c, err = learned.Check(ctx, weighted, plain)
	c.Weights = cmp.Or(s.Weights, joint.Trajectory)
	return c, err
}
