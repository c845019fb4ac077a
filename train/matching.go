package train

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/nets"
)

// matching is the flow matching regression of a network on rows of data X₁.
// With fresh noise X₀ and X_t = α·X₁ + σ·X₀, the target is α′·X₁ + σ′·X₀. On
// the rectified path that is X₁ − X₀.
func matching(net nets.Network, data []float32, heldOut int, path flow.Path) *regression {
	d := net.Dim()
	prepare := func(_ context.Context, s *shard) error {
		for row, example := range s.example {
			s.interpolate(row, data[example*d:][:d], path)
		}
		return nil
	}
	return &regression{
		stage: "training", parameters: net.Parameters(), in: d, out: d, prepare: prepare,
		predict:  func(x, t, _ *graph.Node) *graph.Node { return net.Graph(x, t) },
		examples: len(data) / d, heldOut: heldOut, data: data,
	}
}

// interpolate fills in a row's X_t and target, on the way from fresh noise to end.
func (s *shard) interpolate(row int, end []float32, path flow.Path) {
	d := len(end)
	x, target := s.x[row*d:][:d], s.target[row*d:][:d]
	p := path.At(min(float64(s.t[row]), 1-1e-5)) // σ′ may have no bound at t = 1.
	alpha, sigma, dAlpha, dSigma := float32(p.Alpha), float32(p.Sigma), float32(p.DAlpha), float32(p.SigmaDSigma/p.Sigma)
	random.Normals(s.rowRandom(random.Examples, row), x)
	for j, x1 := range end {
		x[j], target[j] = alpha*x1+sigma*x[j], dAlpha*x1+dSigma*x[j]
	}
}

// then adds a step to the preparation of a shard.
func (r *regression) then(more func(s *shard)) {
	before := r.prepare
	r.prepare = func(ctx context.Context, s *shard) error {
		err := before(ctx, s)
		more(s)
		return err
	}
}

// Labels gives each example a class. Its zero value is for data without labels.
type Labels struct {
	// Classes names the classes, and Label holds each example's index among them.
	Classes []string
	Label   []int
}

func (l Labels) check(examples int) error {
	if l.Classes == nil && l.Label == nil {
		return nil
	}
	if len(l.Label) != examples {
		return fault.Input("there are %d labels for %d examples", len(l.Label), examples)
	}
	for _, k := range l.Label {
		if k < 0 || k >= len(l.Classes) {
			return fault.Input("the label %d is not one of the %d classes", k, len(l.Classes))
		}
	}
	return limit.Range("the number of classes", len(l.Classes), 1, limit.Classes)
}

func (l Labels) reordered(order []int) (labels []int) {
	for i := 0; l.Label != nil && i < len(order); i++ {
		labels = append(labels, l.Label[order[i]])
	}
	return labels
}

// unlabelled is the share of rows that do not see their class, from which the
// network learns the unconditional flow that guidance needs.
const unlabelled = 0.1

// condition gives the network each example's label, if there are labels.
func (r *regression) condition(net *nets.FiLM, labels []int) {
	r.sideWidth, r.labels, r.predict = net.Size().Classes+net.Size().Context, labels, net.GraphWith
	r.then(func(s *shard) {
		clear(s.side)
		for row := 0; labels != nil && row < len(s.example); row++ {
			if s.rowRandom(random.Labels, row).Float64() >= unlabelled {
				s.side[row*r.sideWidth+labels[s.example[row]]] = 1
			}
		}
	})
}

// residualMatching takes each model's velocity off the targets. The pool holds
// a sample of each model in turn. Rows take the models in turn too, so that
// each model is always asked for about the same number of rows.
func residualMatching(net nets.Network, pool []float32, heldOut int, models []flow.Model) *regression {
	r, count, d := matching(net, pool, heldOut, models[0].Path), len(models), net.Dim()
	if count > 1 {
		r.sideWidth, r.predict = count, net.(*nets.FiLM).GraphWith
	}
	interpolate := r.prepare
	r.prepare = func(ctx context.Context, s *shard) error {
		first := (s.firstGroup*s.groupSize + int(s.seed%uint64(count))) % count
		clear(s.side)
		for row, example := range s.example {
			k := (first + row) % count
			s.example[row], s.side[row*count+k] = example-example%count+k, 1
		}
		err := interpolate(ctx, s)
		for start := 0; err == nil && start < min(count, len(s.t)); start++ {
			x, t := s.scratch[0][:0], s.scratch[1][:0]
			for row := start; row < len(s.t); row += count {
				x, t = append(x, s.x[row*d:][:d]...), append(t, s.t[row])
			}
			v := append(s.scratch[2][:0], x...)
			s.scratch = [3][]float32{x, t, v}
			if err = models[(first+start)%count].Field.Velocity(ctx, v, x, t); err != nil {
				return err
			}
			if i := kernel.FirstNotFinite(v); i >= 0 {
				return fmt.Errorf("the model gave %v at t = %.4g", v[i], t[i/d])
			}
			for i := range t {
				target := s.target[(start+i*count)*d:]
				for j, value := range v[i*d:][:d] {
					target[j] -= value
				}
			}
		}
		return err
	}
	return r
}
