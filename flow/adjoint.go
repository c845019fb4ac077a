package flow

import (
	"context"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/vector"
)

// Every solver is linear in its slopes. It asks for the slope v[i] at the state x[i], and
//
//	x[i+1] = x[i] + Σ w[i,j]·v[j], over the latest few j ≤ i,
//
// where x[0] is the noise and the last x is the sample. So if g[i] is the gradient for a shift of x[i] and all that follows it,
//
//	dv[j] = Σ w[i,j]·g[i+1],  g[i] = g[i+1] + (∂v[i]/∂x[i])ᵀ·dv[i]
//
// and g[0] is exactly the gradient of the discrete steps with respect to the noise.

// move is an evaluation, with the weights that lead from its state to the next: weights[age] is w[i, i−age].
type move struct {
	at      Stage
	weights []float32
}

// reach is the most evaluations for which a solver may keep a slope.
const reach = 64

// moves finds the solver's weights by running it on slopes that are unit vectors, each on the next axis.
func (s stepping) moves(ctx context.Context) ([]move, error) {
	var moves []move
	x, before := make([]float32, reach), make([]float32, reach)
	arrive := func(state []float32) {
		i := len(moves) - 1
		for age := range min(i+1, reach) {
			if axis := (i - age) % reach; state[axis] != before[axis] {
				skipped := make([]float32, age-len(moves[i].weights))
				moves[i].weights = append(append(moves[i].weights, skipped...), state[axis]-before[axis])
			}
		}
		copy(before, state)
	}
	err := s.integrate(ctx, s.grid, x, func(v, state []float32, at Stage) error {
		arrive(state)
		clear(v)
		v[len(moves)%reach] = 1
		moves = append(moves, move{at: at})
		return nil
	})
	arrive(x)
	return moves, err
}

// keeping returns gradient, which for a graph keeps what activations it has room for.
func (s stepping) keeping() func(context.Context, []float32, Batch, func([]float32) ([]float32, error)) error {
	k := newKeeper(s.field)
	if k == nil {
		return s.gradient
	}
	return func(ctx context.Context, dz []float32, in Batch, outer func([]float32) ([]float32, error)) error {
		return s.through(&recording{keeper: k, again: s.pull, room: keptValues}).gradient(ctx, dz, in, outer)
	}
}

func (s stepping) through(r *recording) stepping {
	s.field, s.pull = r, r.pull
	return s
}

// gradient keeps the state of each evaluation, and asks for their pullbacks from the last to the first.
func (s stepping) gradient(ctx context.Context, dz []float32, in Batch, outer func(x []float32) ([]float32, error)) error {
	if len(dz) != len(in.Noise) {
		return fmt.Errorf("flow: the gradient has room for %d values, but the noise has %d", len(dz), len(in.Noise))
	}
	var states [][]float32
	x := make([]float32, len(dz))
	if err := s.generate(ctx, x, in, func(x []float32) { states = append(states, slices.Clone(x)) }); err != nil {
		return err
	}
	dx, err := vector.GradientAt(outer, x)
	if err != nil {
		return err
	}
	copy(dz, dx)
	if err := s.retrace(WithConditions(ctx, in.Conditions), dz, states); err != nil {
		return err
	}
	return in.finite("the gradient", dz, s.field.Dim())
}

// retrace takes the gradient g from the sample back to the noise, through the states of the evaluations.
func (s stepping) retrace(ctx context.Context, g []float32, states [][]float32) error {
	moves, err := s.moves(ctx)
	if err != nil {
		return err
	}
	dx, times := make([]float32, len(g)), make([]float32, len(g)/s.field.Dim())
	dv := [][]float32{make([]float32, len(g))} // by the slope's age
	for i, m := range slices.Backward(moves) {
		if err := ctx.Err(); err != nil {
			return err
		}
		for age := range m.weights {
			if age == len(dv) {
				dv = append(dv, make([]float32, len(g)))
			}
			kernel.Map(kernel.AddScaled, dv[age], m.weights[age:age+1], dv[age], g)
		}
		kernel.Fill(times, float32(m.at.T))
		if err := s.pull(ctx, dx, dv[0], states[i], times); err != nil {
			return fmt.Errorf("the gradient of %s %d (t = %.4g): %w", s.step, m.at.Step, m.at.T, err)
		}
		kernel.Map(kernel.Add, g, nil, g, dx)
		clear(dv[0])
		dv = append(dv[1:], dv[0])
	}
	return nil
}
