package joint

// A Sampler has released fields for pools and tilts, whose home is package exact. This file keeps them working.

import (
	"cmp"
	"context"
	"slices"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/work/pool"
	"github.com/sriw-flow/sriw/samples"
)

type (
	// Samples holds consecutive sets. Its home is package samples.
	Samples = samples.Samples
	// Guide gives the features by which a pool is split. Its home is package exact.
	Guide = exact.Guide
	// TiltComponent is one Gaussian of a tilt. Its home is package exact.
	TiltComponent = exact.TiltComponent
	// Tilt is a distribution of noise that favours a rare event. It converts to and from exact.Tilt.
	Tilt exact.Tilt
)

// Dim returns the dimension of the noise, or 0 if there are no components.
func (t *Tilt) Dim() int { return (*exact.Tilt)(t).Dim() }

// Check returns an error if t is not a distribution.
func (t *Tilt) Check() error { return (*exact.Tilt)(t).Check() }

// LogWeight returns log N(z; 0, I)/q(z) for one row of noise. t must pass Check.
func (t *Tilt) LogWeight(z []float32) float64 { return (*exact.Tilt)(t).LogWeight(z) }

// Noise returns the noise from which a sampler with this tilt, these settings
// and this seed starts a set, and its log weights. t must pass Check.
func (t *Tilt) Noise(s Settings, seed uint64, set int) (z []float32, logWeights []float64) {
	z = drawing.NewNoise(s.Coupling, s.N, t.Dim(), seed, nil).Of(set, 1)
	return z, (*exact.Tilt)(t).Move(z, seed, set)
}

// WithPool returns the settings that select each set from m candidates: no
// push, Sobol' noise, and the whole state as the features.
func (s Settings) WithPool(m int) Settings {
	s.Pool, s.Coupling = m, flow.Sobol
	return s.WithoutPush()
}

// Evaluations returns the number of states at which one set evaluates the model, previews included.
func (s Settings) Evaluations() float64 {
	full := float64((len(s.Times()) - 1) * s.Solver.Stages())
	return float64(s.N)*full + float64(s.Pool)*s.pool().Asked(full)
}

func (s Settings) pool() exact.Pool {
	return exact.Pool{Size: s.Pool, PreviewCost: float64(s.PreviewSteps), Spread: s.Spread}
}

// Exact returns the sampler of package exact that does the work of one with a pool, a tilt or a model
// that is a generator, having checked it. For any other, which is the paper's, it returns nil.
func (s Sampler) Exact() (*exact.Sampler, error) {
	if s.Pool == 0 && (s.PreviewSteps != 0 || s.Spread != 0 || s.Guide != nil || s.Features == classes && s.FeatureMap == nil) {
		return nil, fault.Input("preview steps, a spread, a guide and the features classes all need a pool, such as --pool 32")
	}
	if s.Pool == 0 && s.Tilt == nil && s.Model.Generator == nil {
		return nil, nil
	}
	if err := cmp.Or(s.checkParts(), s.checkNoPush()); err != nil {
		return nil, err
	}
	e := &exact.Sampler{
		Generator: s.Generator(s.Model), N: s.N, Coupling: s.Coupling, Seed: s.Seed, Noise: s.Noise,
		Each: s.Each, SharedNoise: s.SharedNoise, Trace: s.Trace, Threads: s.Threads,
	}
	if s.Tilt != nil {
		e.Method = (*exact.Tilt)(s.Tilt)
	}
	if s.Pool != 0 {
		guide, err := s.poolGuide()
		if err != nil {
			return nil, err
		}
		p := s.pool()
		p.Guide, p.GuideAlone = guide, s.Guide == nil && s.Features != classes
		e.Method = p
	}
	return e, e.Check()
}

// checkNoPush refuses the parts of the paper's sampler beside an exact method.
func (s Sampler) checkNoPush() error {
	pushes := s.Repels() || s.Diversity != nil
	learns := s.Residual != nil || s.Estimator != nil
	method := "pool"
	if s.Tilt != nil {
		method = "tilt"
	}
	switch {
	case s.Pool != 0 && s.Tilt != nil:
		return fault.Input("a tilt and a pool each choose the noise: use one of them")
	case s.Model.Generator != nil && (pushes || learns):
		return fault.Input("the push and its learned weights need a velocity, which a generator does not have: "+
			"for varied samples with exact weights, use --pool %d", 3*s.N+2)
	case s.Pool == 0 && s.Tilt == nil:
		return nil
	case pushes:
		return fault.Input("a %s's weights are exact only without a push, so its objective must be none", method)
	case learns || s.Weights != "" && s.Weights != Exact:
		return fault.Input("a %s has exact weights of its own, and takes no residual and no other weights", method)
	}
	return nil
}

// tracing adds the trajectories that Trace asks for to the sets of an exact sampler, by integrating their noise again.
func (s Sampler) tracing(ctx context.Context, emit func(*Samples) error) func(*Samples) error {
	return func(out *Samples) error {
		if out.Noise == nil || s.Model.Field == nil {
			return emit(out)
		}
		plain := Sampler{Model: s.Model, Settings: s.WithoutPush(), Trace: s.Trace, Threads: 1}
		plain.Pool, plain.PreviewSteps, plain.Spread, plain.Each = 0, 0, 0, s.Each
		plain.Noise = append(make([]float32, out.First*s.N*out.Dim), out.Noise...)
		traced := new(Samples)
		err := plain.Stream(ctx, out.First, len(out.Noise)/(s.N*out.Dim), func(more *Samples) error { traced.Append(more); return nil })
		if err != nil {
			return err
		}
		out.Trajectory = traced.Trajectory
		return emit(out)
	}
}

// poolGuide returns what gives the previews their features, or nil if they are their own.
func (s Sampler) poolGuide() (exact.Guide, error) {
	switch {
	case s.Guide != nil:
		return s.Guide, nil
	case s.FeatureMap != nil:
		return s.FeatureMap.guide(s.Model.Dim()), nil
	case s.Features == "identity":
		return nil, nil
	case s.Features == standardized:
		return standardGuide(s.Model.Dim()), nil
	case s.Features == classes && s.Model.Classify == nil:
		return nil, fault.Input("the features classes need a mixture, or images with a classifier, and %s is neither: use --guide", s.Model.Name)
	case s.Features == classes:
		return s.Model.Classify, nil
	}
	features, err := NamedFeatures(s.Features, s.Model)
	if err != nil {
		return nil, err
	}
	return features.guide(s.Model.Dim()), nil
}

// guide evaluates the feature map, on a few previews at a time.
func (f FeatureMap) guide(dim int) exact.Guide {
	var programs pool.Pool[int, *graph.Program]
	return func(_ context.Context, previews []float32) (features []float32, err error) {
		for x := range slices.Chunk(previews, max(1, drawing.BatchValues/dim)*dim) {
			compile := func() (*graph.Program, error) {
				return graph.Compile(func(g *graph.Graph) []*graph.Node { return []*graph.Node{f(g.Input(len(x)/dim, dim))} })
			}
			err := programs.Use(len(x), compile, func(p *graph.Program) error {
				out, err := p.Run(x)
				if err != nil {
					return err
				}
				features = append(features, out[0]...)
				return nil
			})
			if err != nil {
				return nil, err
			}
		}
		return features, nil
	}
}
