package train

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/random"
	"github.com/sriw-flow/sriw/nets"
)

// matching is the flow matching regression of a network on rows of data X₁.
// With fresh noise X₀ and X_t = α·X₁ + σ·X₀, the target is α′·X₁ + σ′·X₀, less
// the base field if there is one. On the rectified path that is X₁ − X₀ − v.
func matching(stage string, net nets.Network, data []float32, heldOut int, path flow.Path, base flow.Field) *regression {
	d := net.Dim()
	prepare := func(ctx context.Context, s *shard) error {
		for row, example := range s.example {
			x, target := s.x[row*d:][:d], s.target[row*d:][:d]
			p := path.At(min(float64(s.t[row]), 1-1e-5)) // σ′ may have no bound at t = 1.
			alpha, sigma, dAlpha, dSigma := float32(p.Alpha), float32(p.Sigma), float32(p.DAlpha), float32(p.SigmaDSigma/p.Sigma)
			random.Normals(s.rowRandom(row), x)
			for j, end := range data[example*d:][:d] {
				x[j], target[j] = alpha*end+sigma*x[j], dAlpha*end+dSigma*x[j]
			}
		}
		if base == nil {
			return nil
		}
		if err := base.Velocity(ctx, s.scratch, s.x, s.t); err != nil {
			return err
		}
		if i := kernel.FirstNotFinite(s.scratch); i >= 0 {
			return fmt.Errorf("the model gave %v at t = %.4g", s.scratch[i], s.t[i/d])
		}
		kernel.Map(kernel.Sub, s.target, nil, s.target, s.scratch)
		return nil
	}
	return &regression{
		stage: stage, parameters: net.Parameters(), in: d, out: d, predict: net.Graph, prepare: prepare,
		examples: len(data) / d, heldOut: heldOut, data: data,
	}
}
