package joint

import (
	"context"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/work/pool"
)

// WithPool returns the settings that select each set from m candidates: no
// push, Sobol' noise, and the whole state as the features.
func (s Settings) WithPool(m int) Settings {
	s.Pool, s.Objective, s.Coupling, s.Features = m, "none", flow.Sobol, "identity"
	return s
}

// Evaluations returns the number of states at which one set evaluates the model, previews included.
func (s Settings) Evaluations() float64 {
	return float64(s.N*(len(s.Times())-1)*s.Solver.Stages() + s.Pool*s.previewSteps())
}

func (s Settings) previewSteps() int {
	if s.PreviewSteps != 0 {
		return s.PreviewSteps
	}
	full := s.Steps * s.Solver.Stages()
	if s.Grid != nil {
		full = (len(s.Grid) - 1) * s.Solver.Stages()
	}
	return min(max(full/4, 4), 10, full)
}

// candidates returns the number of noises that a set draws.
func (s Settings) candidates() int { return max(s.N, s.Pool) }

func (s Sampler) checkPool() error {
	if s.Pool == 0 {
		if s.PreviewSteps != 0 || s.Spread != 0 || s.Guide != nil || s.Features == classes && s.FeatureMap == nil {
			return fault.Input("preview steps, a spread, a guide and the features classes all need a pool, such as --pool 32")
		}
		return nil
	}
	if s.Pool < s.N {
		return fault.Input("a pool of %d is too small to choose %d samples from: try a pool of %d", s.Pool, s.N, 3*s.N+2)
	}
	if s.Repels() || s.Diversity != nil {
		return fault.Input("a pool's weights are exact only without a push, so its objective must be none, as Settings.WithPool makes it")
	}
	if s.Residual != nil || s.Estimator != nil || s.Weights != "" && s.Weights != Exact {
		return fault.Input("a pool has exact weights of its own, and takes no residual and no other weights")
	}
	if err := limit.Range("the pool", s.Pool, 1, limit.Pool); err != nil {
		return err
	}
	if err := memory.Range("the pool times the dimension", s.Pool*s.Model.Field.Dim(), 1, limit.HeldValues/2); err != nil {
		return err
	}
	if err := limit.Range("the number of preview steps", s.previewSteps(), 1, limit.Steps); err != nil {
		return err
	}
	return limit.Range("the spread", s.Spread, 0, 1)
}

// poolGuide returns what gives the previews their features, or nil if they are their own.
func (s Sampler) poolGuide() (Guide, error) {
	switch {
	case s.Guide != nil:
		return s.Guide, nil
	case s.FeatureMap != nil:
		return s.FeatureMap.guide(s.Model.Field.Dim()), nil
	case s.Features == "identity":
		return nil, nil
	case s.Features == classes && s.Model.Classify == nil:
		return nil, fault.Input("the features classes need a mixture, or images with a classifier, and %s is neither: use --guide", s.Model.Name)
	case s.Features == classes:
		return s.Model.Classify, nil
	}
	features, err := NamedFeatures(s.Features, s.Model)
	if err != nil {
		return nil, err
	}
	return features.guide(s.Model.Field.Dim()), nil
}

// guide evaluates the feature map, on a few previews at a time.
func (f FeatureMap) guide(dim int) Guide {
	var programs pool.Pool[int, *graph.Program]
	return func(_ context.Context, previews []float32) (features []float32, err error) {
		for x := range slices.Chunk(previews, max(1, batchValues/dim)*dim) {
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
