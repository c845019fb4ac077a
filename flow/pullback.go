package flow

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/graph"
)

// Pullback writes (∂v/∂x)ᵀ·dv to dx, row by row, where v is a field at x and the times t. If dv is the gradient of some
// function with respect to the velocity, dx is its gradient with respect to the state. Several goroutines may call it at once.
type Pullback func(ctx context.Context, dx, dv, x, t []float32) error

// Reversible is a field through which gradients may pass. Integrate then gives its generator a Gradient.
type Reversible interface {
	Field
	// Pullback returns nil if this field has none, as when it wraps a black box.
	Pullback() Pullback
}

// PullbackOf returns the pullback of a field, or nil if it has none. That of a Differentiable field follows from its graph.
func PullbackOf(f Field) Pullback {
	switch f := f.(type) {
	case Reversible:
		return f.Pullback()
	case Differentiable:
		return PullbackOf(FromGraph(f.Dim(), f.Graph))
	}
	return nil
}

// A gradient keeps every activation of its rows, so one run takes at most this many rows, and this many numbers of state.
const (
	pulledRows   = 256
	pulledValues = 1 << 18
)

func (f *graphField) Pullback() Pullback { return f.pull }

func (f *graphField) pull(ctx context.Context, dx, dv, x, t []float32) error {
	if len(x) != len(t)*f.dim || len(dx) != len(x) || len(dv) != len(x) {
		return fmt.Errorf("flow: %d times in dimension %d do not fit %d inputs and gradients of %d and %d", len(t), f.dim, len(x), len(dv), len(dx))
	}
	most := max(1, min(pulledRows, pulledValues/f.dim))
	for row := 0; row < len(t); row += most {
		rows := min(most, len(t)-row)
		times := distinctTimes(t[row:][:rows])
		size, from, to := batch{rows: rows, times: len(times)}, row*f.dim, (row+rows)*f.dim
		err := f.pullbacks.Use(size, func() (*graph.Program, error) { return f.compilePullback(size) }, func(p *graph.Program) error {
			out, err := p.RunIn(ctx, x[from:to], times, dv[from:to])
			if err == nil {
				copy(dx[from:to], out[0])
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *graphField) compilePullback(size batch) (*graph.Program, error) {
	return graph.Compile(func(g *graph.Graph) []*graph.Node {
		x, t, dv := g.Input(size.rows, f.dim), g.Input(size.times, 1), g.Input(size.rows, f.dim)
		return graph.VJP(f.Graph(x, t), dv, x)
	})
}
