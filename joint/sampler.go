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
	"math/rand/v2"

	"github.com/sriw-flow/sriw/divergence"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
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
	// Guide, if set, gives the features by which a pool is split, in place of any others.
	Guide Guide
	// Tilt, if set, is the distribution of the noise, and gives exact weights. It takes no push, pool or residual.
	Tilt *Tilt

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
	// Trace is the number of sets, from set 0, whose pools and states at every step are kept.
	Trace int
	// Threads is the number of goroutines. The default is one for each core. They share out the
	// sets, and where those are too few, the rows of a large model that is made by flow.FromGraph.
	Threads int
}

// plan is a sampler that has been checked, with its names resolved.
type plan struct {
	Sampler
	dim       int
	grid      flow.Grid
	noise     func(x []float32, rng *rand.Rand)
	objective Objective
	features  FeatureMap
	weights   Weighting
	residual  *divergence.Evaluator
	flows     [2]*divergence.Evaluator // of v and v + r

	previewGrid flow.Grid
	guide       Guide // nil if previews are their own features
}

// Check returns the error that sampling would return for a mistake in s.
func (s Sampler) Check() error {
	_, err := s.plan()
	return err
}

func (s Sampler) checkModel() error {
	if err := s.Model.Check(); err != nil {
		return err
	}
	dim := s.Model.Field.Dim()
	if s.Residual != nil && s.Residual.Dim() != dim {
		return fault.Input("the residual has dimension %d, but the model has %d", s.Residual.Dim(), dim)
	}
	return limit.Range("n times the dimension", s.N*dim, 1, limit.SetValues)
}

func (s Sampler) plan() (p *plan, err error) {
	p = &plan{Sampler: s, objective: s.Diversity, features: s.FeatureMap, weights: cmp.Or(s.Weights, Trajectory)}
	if err := s.checkSettings(); err != nil {
		return nil, err
	}
	if err := s.checkModel(); err != nil {
		return nil, err
	}
	if err := s.Divergence.Check(); err != nil {
		return nil, err
	}
	if err := limit.Range("the number of threads", s.Threads, 0, limit.Threads); err != nil {
		return nil, err
	}
	if err := s.checkPool(); err != nil {
		return nil, err
	}
	p.dim, p.grid = s.Model.Field.Dim(), s.Times()
	if s.Tilt != nil {
		p.weights = Unweighted
		return p, s.checkTilt()
	}
	if s.Pool > 0 {
		p.weights, p.previewGrid = Unweighted, s.previewTimes()
		p.guide, err = s.poolGuide()
		return p, err
	}
	if err := choice.Check("weights", p.weights, Trajectory, Fixed, Likelihood, Unweighted); err != nil {
		return nil, err
	}
	if p.objective == nil {
		if p.objective, err = s.objective(p.dim); err != nil {
			return nil, err
		}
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
	if err := limit.Range("the number of sets", sets, 1, limit.Sets); err != nil {
		return nil, err
	}
	all := &Samples{N: s.N, Dim: s.Model.Field.Dim()}
	if err := memory.Range("the number of values to hold in memory", sets*all.N*all.Dim, 1, limit.HeldValues); err != nil {
		return nil, err
	}
	all.X = make([]float32, 0, sets*all.N*all.Dim)
	if err := s.Stream(ctx, 0, sets, func(more *Samples) error { all.Append(more); return nil }); err != nil {
		return nil, err
	}
	return all, nil
}

// Stream passes the sets first to first + sets − 1 to emit, in order and a few
// at a time, in memory that does not grow with their number. The weights of
// the model must stay as they are until it returns.
func (s Sampler) Stream(ctx context.Context, first, sets int, emit func(*Samples) error) error {
	p, err := s.plan()
	if err != nil {
		return err
	}
	if err := p.checkSets(first, sets); err != nil {
		return err
	}
	p.noise = s.Coupling.Noise(s.candidates(), p.dim)
	threads, batch := p.batching(sets)
	batches := (sets + batch - 1) / batch
	crew := parallel.Threads(p.Threads) / min(threads, batches)
	var steppers pool.Pool[int, *stepper]
	return parallel.Ordered(graph.Steady(ctx), threads, batches, func(ctx context.Context, i int) (out *Samples, err error) {
		ctx, dismiss := parallel.WithCrew(ctx, crew)
		defer dismiss()
		count := min(batch, sets-i*batch)
		err = steppers.Use(count, func() (*stepper, error) { return p.newStepper(count) }, func(w *stepper) error {
			out, err = w.run(ctx, first+i*batch)
			return err
		})
		return out, err
	}, emit)
}

// checkSets checks a request for the sets first to first + sets − 1.
func (p *plan) checkSets(first, sets int) error {
	if err := limit.Range("the number of sets", sets, 1, limit.Sets); err != nil {
		return err
	}
	if err := limit.Range("the first set", first, 0, limit.Sets); err != nil {
		return err
	}
	traced := min(p.Trace, first+sets, limit.HeldValues) * (len(p.grid) + p.Pool/p.N)
	if err := memory.Range("the number of traced values", traced, 0, limit.HeldValues/(p.N*p.dim)); err != nil {
		return err
	}
	if size := p.candidates() * p.dim; p.Noise != nil && (len(p.Noise)%size != 0 || len(p.Noise)/size < first+sets) {
		return fault.Input("the noise has %d values, which is not %d or more sets of %d samples in dimension %d",
			len(p.Noise), first+sets, p.candidates(), p.dim)
	}
	return nil
}

// One run of a graph takes up to this many rows and numbers: enough to hide the
// tape machine's overhead, and few enough to stay in cache.
const batchRows, batchValues = 1280, 1 << 17

// Up to this dimension, and without weights, a graph's ops are so short that twice the rows pay.
const fewDimensions = 16

// batching returns the number of threads, and of sets that advance together.
func (p *plan) batching(sets int) (threads, batch int) {
	const valuesInFlight, candidatesInFlight = 1 << 22, 1 << 25
	size := p.N * max(p.dim, p.N)
	threads = min(parallel.Threads(p.Threads), max(1, valuesInFlight/size))
	rows := batchRows
	if _, isGraph := p.Model.Field.(flow.Differentiable); isGraph && p.dim <= fewDimensions && p.Pool == 0 && p.weights == Unweighted {
		rows *= 2
	}
	batch = max(1, min(rows/p.N, batchValues/size))
	if p.Pool > 0 {
		batch = max(1, min(batch, 8*batchValues/(p.Pool*p.dim)))
		threads = max(1, min(threads, candidatesInFlight/(p.Pool*(2*batch*p.dim+p.Pool))))
	}
	batches := (sets + threads*batch - 1) / (threads * batch) * threads // so that the threads end together
	return threads, (sets + batches - 1) / batches
}
