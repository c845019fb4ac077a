package joint

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// stepper advances a fixed number of sets together, on one goroutine.
type stepper struct {
	*plan
	sets   int
	pusher *pusher // nil if samples do not repel

	out            *Samples // the sets under way
	probes         []*rand.Rand
	times, v, s, r []float32
	div            []float64
}

func (p *plan) newStepper(sets int) (*stepper, error) {
	rows := sets * p.N
	state := func(needed bool) []float32 {
		if !needed {
			return nil
		}
		return make([]float32, rows*p.dim)
	}
	w := &stepper{
		plan: p, sets: sets, times: make([]float32, rows), div: make([]float64, rows),
		v: state(true), s: state(p.Model.Score != nil), r: state(p.residual != nil),
	}
	var err error
	if p.Repels() {
		w.pusher, err = p.newPusher(sets)
	}
	return w, err
}

// run carries the sets that start at index first from noise to data.
func (w *stepper) run(ctx context.Context, first int) (*Samples, error) {
	w.out = &Samples{First: first, N: w.N, Dim: w.dim, X: w.noise.Of(first, w.sets)}
	if w.pusher != nil {
		if err := w.pusher.standardize(ctx, first); err != nil {
			return nil, err
		}
	}
	ctx = flow.WithConditions(ctx, drawing.Conditions(w.Each, first, w.sets, w.N))
	if w.weights != Unweighted {
		w.restartProbes()
		w.out.LogWeights = make([]float64, w.sets*w.N)
	}
	err := w.Solver.Integrate(ctx, w.grid, w.out.X, func(dst, x []float32, at flow.Stage) error {
		if err := w.slope(ctx, dst, x, at); err != nil {
			return fmt.Errorf("step %d (t = %.4g): %w", at.Step, at.T, err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	w.trace(w.out.X)
	if err := w.finite("the last step", w.out.X); err != nil {
		return nil, err
	}
	return w.out, w.finishWeights(ctx)
}

func (w *stepper) trace(x []float32) {
	if sets := min(w.Trace-w.out.First, w.sets); sets > 0 {
		w.out.Trajectory = append(w.out.Trajectory, slices.Clone(x[:sets*w.N*w.dim]))
	}
}

// slope writes v + u at the states x, and adds to the trajectory weights.
func (w *stepper) slope(ctx context.Context, dst, x []float32, at flow.Stage) error {
	if at.Index == 0 {
		w.trace(x)
	}
	s, err := w.evaluate(ctx, x, at.T)
	if err != nil {
		return err
	}
	u := dst
	if w.pusher == nil || at.T == 1 {
		clear(u)
	} else if u, err = w.pusher.at(x, w.v, s, at.T, w.out.First); err != nil {
		return err
	}
	if w.weights == Trajectory && at.OpenDt != 0 {
		if err := w.addWeights(x, s, u, -1, at); err != nil {
			return err
		}
	}
	move(dst, w.v, u)
	return nil
}

// linear is a score as the combination a·x + b·y of two states, which weights read in float64.
type linear struct {
	a, b float64
	x, y []float32
}

func (l linear) at(i int) float64 { return l.a*float64(l.x[i]) + l.b*float64(l.y[i]) }

// evaluate fills w.v with the model's velocity at x, and returns its score, which exists for t < 1.
func (w *stepper) evaluate(ctx context.Context, x []float32, t float64) (linear, error) {
	kernel.Fill(w.times, float32(t))
	if err := w.call(ctx, "the model", w.Model.Field, w.v, x); err != nil || t == 1 {
		return linear{}, err
	}
	if w.Model.Score != nil {
		return linear{0, 1, x, w.s}, w.call(ctx, "the score", w.Model.Score, w.s, x)
	}
	a, b := w.Model.Path.At(t).Score()
	return linear{a, b, x, w.v}, nil
}

func (w *stepper) call(ctx context.Context, name string, f flow.Field, dst, x []float32) error {
	if err := f.Velocity(ctx, dst, x, w.times); err != nil {
		return err
	}
	return w.finite(name, dst)
}

func (w *stepper) finite(source string, values []float32) error {
	if i := kernel.FirstNotFinite(values); i >= 0 {
		return fmt.Errorf("%s gave %v for %s", source, values[i], w.name(i/w.dim))
	}
	return nil
}

func (w *stepper) name(row int) string {
	return fmt.Sprintf("sample %d of set %d", row%w.N, w.out.First+row/w.N)
}
