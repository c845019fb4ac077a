// Package joint draws sets of samples that push each other apart, and weights
// them so that their averages estimate expectations under the model
// (arXiv 2511.17812).
//
//	s := joint.Sampler{Model: nets.Ring2().Model(), Settings: joint.Defaults()}
//	samples, err := s.Sample(ctx, 1)
//	fmt.Println(samples.At(0, 0)) // the first sample of the first set
//
// Give the sampler a Residual, from package train or checkpoints, to get weights.
package joint

import (
	"cmp"
	"context"

	"github.com/sriw-flow/sriw/divergence"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/internal/work/pool"
)

// Sampler draws sets of samples. Sets are independent of each other, and on
// one machine a set depends only on the seed and its index.
type Sampler struct {
	Model flow.Model
	Settings

	// Diversity, if set, takes the place of the objective that the settings name.
	Diversity Objective
	// FeatureMap, if set, takes the place of the features that the settings name.
	FeatureMap FeatureMap
	// Regularizer, if set, takes the place of score regularization. SR must then be a name of its own.
	Regularizer Regularizer
	// Scaling, if set, takes the place of u = λ·β(t)·‖v‖/‖g‖·g. Schedule must then be a name of its own.
	Scaling Scaling

	// Residual is r, trained so that v + r flows to this sampler's marginal
	// distribution. Without it or an Estimator, samples have no weights.
	Residual flow.Differentiable
	// Weights chooses how weights follow from the residual. The default is Trajectory.
	Weights Weighting
	// Divergence chooses how ∇·r is computed.
	Divergence divergence.Options
	// Estimator, if set, has the last word on weights. It sees those of the residual, if any.
	Estimator Estimator

	// Seed determines the noise.
	Seed uint64
	// Noise, if set, holds the starting states of sets 0, 1, …, in the layout of Samples.X.
	// With a pool, it holds each set's candidates.
	Noise []float32
	// Each, for a model with several conditions, is the number of sets under each: set i is under condition i/Each.
	Each int
	// SharedNoise gives every condition the random numbers of the first, so that their differences have less noise.
	SharedNoise bool
	// Trace is the number of sets, from set 0, whose pools and states at every step are kept.
	Trace int
	// Threads is the number of goroutines. The default is one for each core. They share out the
	// sets, and where those are too few, the rows of a large model that is made by flow.FromGraph.
	Threads int

	// Guide and Tilt, like a pool in the settings, hand the run to package exact, and exclude the push and the residual.
	// Guide gives the features by which a pool is split, and Tilt is the distribution of the noise.
	Guide Guide
	Tilt  *Tilt
}

// plan is a sampler that has been checked, with its names resolved.
type plan struct {
	Sampler
	dim       int
	grid      flow.Grid
	noise     drawing.Noise
	objective Objective
	features  FeatureMap
	weights   Weighting
	residual  *divergence.Evaluator
	flows     [2]*divergence.Evaluator // of v and v + r
}

// Check returns the error that sampling would return for a mistake in s.
func (s Sampler) Check() error {
	if e, err := s.Exact(); e != nil || err != nil {
		return err
	}
	_, err := s.plan()
	return err
}

func (s Sampler) checkModel() error {
	if err := s.Model.Check(); err != nil {
		return err
	}
	dim := s.Model.Dim()
	if s.Residual != nil && s.Residual.Dim() != dim {
		return fault.Input("the residual has dimension %d, but the model has %d", s.Residual.Dim(), dim)
	}
	return limit.Range("n times the dimension", s.N*dim, 1, limit.SetValues)
}

// checkParts checks what a sampler holds, whichever method it asks for.
func (s Sampler) checkParts() error {
	if err := s.checkSettings(); err != nil {
		return err
	}
	return cmp.Or(s.checkModel(), s.Divergence.Check(), limit.Range("the number of threads", s.Threads, 0, limit.Threads))
}

func (s Sampler) plan() (p *plan, err error) {
	if err := s.checkParts(); err != nil {
		return nil, err
	}
	p = &plan{
		Sampler: s, dim: s.Model.Dim(), grid: s.Times(),
		objective: s.Diversity, features: s.FeatureMap, weights: cmp.Or(s.Weights, Trajectory),
	}
	if err := choice.Check("weights", p.weights, Trajectory, Fixed, Likelihood, Unweighted); err != nil {
		return nil, err
	}
	if p.objective == nil {
		if p.objective, err = s.objective(p.dim); err != nil {
			return nil, err
		}
	}
	if s.standardizes() { // The pusher scales the states.
		p.features = func(x *graph.Node) *graph.Node { return x }
	}
	if p.features == nil {
		if p.features, err = NamedFeatures(s.Features, s.Model); err != nil {
			return nil, err
		}
	}
	return p, p.planWeights()
}

// Sample returns the sets 0 to sets − 1.
func (s Sampler) Sample(ctx context.Context, sets int) (*Samples, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	return drawing.Gather(ctx, s, sets, s.N, s.Model.Dim())
}

// Stream passes the sets first to first + sets − 1 to emit, in order and a few
// at a time, in memory that does not grow with their number. The weights of
// the model must stay as they are until it returns.
func (s Sampler) Stream(ctx context.Context, first, sets int, emit func(*Samples) error) error {
	e, err := s.Exact()
	if err := cmp.Or(err, s.checkEach(first+sets)); err != nil {
		return err
	}
	if e != nil {
		return e.Stream(ctx, first, sets, s.tracing(ctx, emit))
	}
	p, err := s.plan()
	if err != nil {
		return err
	}
	p.noise = drawing.NewNoise(s.Coupling, s.N, p.dim, s.Seed, s.Noise)
	if s.SharedNoise {
		p.noise.Period = s.Each
	}
	if err := p.noise.Check(first, sets); err != nil {
		return err
	}
	traced := min(p.Trace, first+sets, limit.HeldValues) * len(p.grid)
	if err := memory.Range("the number of traced values", traced, 0, limit.HeldValues/(p.N*p.dim)); err != nil {
		return err
	}
	var steppers pool.Pool[int, *stepper]
	return drawing.Stream(ctx, p.shares(), first, sets, func(ctx context.Context, first, sets int) (out *Samples, err error) {
		err = steppers.Use(sets, func() (*stepper, error) { return p.newStepper(sets) }, func(w *stepper) error {
			out, err = w.run(ctx, first)
			return err
		})
		return out, err
	}, emit)
}

// checkEach checks that the model has a condition for each set before some end.
func (s Sampler) checkEach(end int) error {
	count := len(s.Model.Conditions)
	if (count == 0) != (s.Each == 0) || count > 0 && end > count*s.Each {
		return fault.Input("%d conditions with %d sets each do not make %d sets", count, s.Each, end)
	}
	return nil
}

// Up to this dimension, and without weights, a graph's ops are so short that twice the rows pay.
const fewDimensions = 16

// shares bounds the threads, and the sets that advance together.
func (p *plan) shares() drawing.Shares {
	const valuesInFlight = 1 << 22
	size, rows := p.N*max(p.dim, p.N), drawing.BatchRows
	if _, isGraph := p.Model.Field.(flow.Differentiable); isGraph && p.dim <= fewDimensions && p.weights == Unweighted {
		rows *= 2
	}
	threads := min(parallel.Threads(p.Threads), max(1, valuesInFlight/size))
	return drawing.Shares{Cores: p.Threads, Threads: threads, Batch: max(1, min(rows/p.N, drawing.BatchValues/size))}
}
