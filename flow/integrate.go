package flow

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Integrate returns the generator that carries noise along a velocity, by a solver on a grid.
// Its previews take fewer steps, of one evaluation each. It and they have a Gradient if PullbackOf finds the field's.
func Integrate(f Field, solver Solver, grid Grid) Generator {
	pull := PullbackOf(f)
	g := stepping{f, pull, solver.Integrate, grid, "step"}.generator(solver.Stages())
	g.Preview = func(cost float64) *Generator {
		rough := stepping{f, pull, bashforth, grid.resampled(max(1, int(cost))), "preview step"}
		if len(rough.grid) == len(grid) && solver.Stages() == 1 {
			return nil
		}
		if solver == Adams { // A preview should foretell the finished sample.
			rough.integrate = solver.Integrate
		}
		return new(rough.generator(1))
	}
	return g
}

// stepping is a velocity with a way to integrate it.
type stepping struct {
	field     Field
	pull      Pullback // nil if the field has none
	integrate func(ctx context.Context, times []float64, x []float32, slope func(v, x []float32, at Stage) error) error
	grid      Grid
	step      string // what an error calls one
}

func (s stepping) generator(stages int) Generator {
	dim := s.field.Dim()
	g := Generator{NoiseDim: dim, Dim: dim, Cost: float64((len(s.grid) - 1) * stages)}
	g.Generate = func(ctx context.Context, x []float32, in Batch) error {
		return s.generate(ctx, x, in, func([]float32) {})
	}
	if s.pull != nil {
		g.Gradient = s.keeping()
	}
	return g
}

// generate shows visit each state at which it asks the field.
func (s stepping) generate(ctx context.Context, x []float32, in Batch, visit func(x []float32)) error {
	dim := s.field.Dim()
	times := make([]float32, len(x)/dim)
	copy(x, in.Noise)
	ctx = WithConditions(ctx, in.Conditions)
	err := s.integrate(ctx, s.grid, x, func(v, x []float32, at Stage) error {
		visit(x)
		kernel.Fill(times, float32(at.T))
		err := s.field.Velocity(ctx, v, x, times)
		if err == nil {
			err = in.finite("the model", v, dim)
		}
		if err != nil {
			return fmt.Errorf("%s %d (t = %.4g): %w", s.step, at.Step, at.T, err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return in.finite("the last step", x, dim)
}

// resampled returns a grid of some number of steps, spaced as g is.
func (g Grid) resampled(steps int) Grid {
	grid := Uniform(steps)
	for k := 1; k < steps; k++ {
		before, rest := k*(len(g)-1)/steps, k*(len(g)-1)%steps
		grid[k] = g[before] + float64(rest)/float64(steps)*(g[before+1]-g[before])
	}
	return grid
}

// bashforth takes steps of second-order Adams–Bashforth:
//
//	x ← x + h·v + h²/(2·h′)·(v − v′), where v′ and h′ are those of the step before.
func bashforth(ctx context.Context, grid []float64, x []float32, slope func(v, x []float32, at Stage) error) error {
	v, before := make([]float32, len(x)), make([]float32, len(x))
	for k, t := range grid[:len(grid)-1] {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := slope(v, x, Stage{Step: k, T: t}); err != nil {
			return err
		}
		h, bend := grid[k+1]-t, 0.0
		if k > 0 {
			bend = h * h / (2 * (t - grid[k-1]))
		}
		kernel.Map(kernel.Blend, before, []float32{float32(h + bend), float32(-bend)}, v, before)
		kernel.Map(kernel.Add, x, nil, x, before)
		v, before = before, v
	}
	return nil
}
