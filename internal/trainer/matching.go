package trainer

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/nets"
)

// Matching is the flow matching regression of a network on rows of data X₁.
// With fresh noise X₀ and X_t = α·X₁ + σ·X₀, the target is α′·X₁ + σ′·X₀. On
// the rectified path that is X₁ − X₀.
func Matching(net nets.Network, data []float32, heldOut int, path flow.Path) *Regression {
	d := net.Dim()
	prepare := func(_ context.Context, s *Shard) error {
		for row, example := range s.Example {
			s.Interpolate(row, data[example*d:][:d], path)
		}
		return nil
	}
	return &Regression{
		Stage: "training", Parameters: net.Parameters(), In: d, Out: d, Prepare: prepare,
		Predict:  func(x, t, _ *graph.Node) *graph.Node { return net.Graph(x, t) },
		Examples: len(data) / d, HeldOut: heldOut, Data: data,
	}
}

// Interpolate fills in a row's X_t and target, on the way from fresh noise to end.
func (s *Shard) Interpolate(row int, end []float32, path flow.Path) {
	d := len(end)
	x, target := s.X[row*d:][:d], s.Target[row*d:][:d]
	p := path.At(min(float64(s.T[row]), 1-1e-5)) // σ′ may have no bound at t = 1.
	alpha, sigma, dAlpha, dSigma := float32(p.Alpha), float32(p.Sigma), float32(p.DAlpha), float32(p.SigmaDSigma/p.Sigma)
	random.Normals(s.RowRandom(random.Examples, row), x)
	for j, x1 := range end {
		x[j], target[j] = alpha*x1+sigma*x[j], dAlpha*x1+dSigma*x[j]
	}
}

// Settle gives some coordinates of a row, whose data are independent N(0, 1), their exact velocity as the target.
// The chance part of their targets would only drown what the others have to teach.
func (s *Shard) Settle(row, dim int, coordinates []int, path flow.Path) {
	p := path.At(min(float64(s.T[row]), 1-1e-5))
	slope := float32((p.Alpha*p.DAlpha + p.SigmaDSigma) / (p.Alpha*p.Alpha + p.Sigma*p.Sigma))
	for _, j := range coordinates {
		s.Target[row*dim+j] = slope * s.X[row*dim+j]
	}
}

// Then adds a step to the preparation of a shard.
func (r *Regression) Then(more func(s *Shard)) {
	before := r.Prepare
	r.Prepare = func(ctx context.Context, s *Shard) error {
		err := before(ctx, s)
		more(s)
		return err
	}
}

// unlabelled is the share of rows that do not see their class, from which the
// network learns the unconditional flow that guidance needs.
const unlabelled = 0.1

// Condition gives the network each example's label, if there are labels.
func (r *Regression) Condition(net *nets.FiLM, labels []int) {
	r.SideWidth, r.Labels, r.Predict = net.Size().Classes+net.Size().Context, labels, net.GraphWith
	r.Then(func(s *Shard) {
		clear(s.Side)
		for row := 0; labels != nil && row < len(s.Example); row++ {
			if s.RowRandom(random.Labels, row).Float64() >= unlabelled {
				s.Side[row*r.SideWidth+labels[s.Example[row]]] = 1
			}
		}
	})
}

// ResidualMatching takes each model's velocity off the targets. The pool holds
// a sample of each model in turn. Rows take the models in turn too, so that
// each model is always asked for about the same number of rows.
func ResidualMatching(net nets.Network, pool []float32, heldOut int, models []flow.Model) *Regression {
	r, count, d := Matching(net, pool, heldOut, models[0].Path), len(models), net.Dim()
	if count > 1 {
		r.SideWidth, r.Predict = count, net.(*nets.FiLM).GraphWith
	}
	interpolate := r.Prepare
	r.Prepare = func(ctx context.Context, s *Shard) error {
		first := (s.firstGroup*s.GroupSize + int(s.seed%uint64(count))) % count
		clear(s.Side)
		for row, example := range s.Example {
			k := (first + row) % count
			s.Example[row], s.Side[row*count+k] = example-example%count+k, 1
		}
		err := interpolate(ctx, s)
		for start := 0; err == nil && start < min(count, len(s.T)); start++ {
			x, t := s.Scratch[0][:0], s.Scratch[1][:0]
			for row := start; row < len(s.T); row += count {
				x, t = append(x, s.X[row*d:][:d]...), append(t, s.T[row])
			}
			v := append(s.Scratch[2][:0], x...)
			s.Scratch = [3][]float32{x, t, v}
			if err = models[(first+start)%count].Field.Velocity(ctx, v, x, t); err != nil {
				return err
			}
			if i := kernel.FirstNotFinite(v); i >= 0 {
				return fmt.Errorf("the model gave %v at t = %.4g", v[i], t[i/d])
			}
			for i := range t {
				target := s.Target[(start+i*count)*d:]
				for j, value := range v[i*d:][:d] {
					target[j] -= value
				}
			}
		}
		return err
	}
	return r
}
