package joint

import (
	"context"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// previewTimes returns the grid of the previews, spaced as the full grid is.
func (s Settings) previewTimes() flow.Grid {
	full, steps := s.Times(), s.previewSteps()
	grid := flow.Uniform(steps)
	for k := 1; k < steps; k++ {
		before, rest := k*(len(full)-1)/steps, k*(len(full)-1)%steps
		grid[k] = full[before] + float64(rest)/float64(steps)*(full[before+1]-full[before])
	}
	return grid
}

// preview carries the candidates x from noise to data in a few steps, and a few rows at a time.
func (w *stepper) preview(ctx context.Context, x []float32) error {
	rows := max(w.N, min(batchRows, batchValues/w.dim))
	first := 0
	for part := range slices.Chunk(x, rows*w.dim) {
		if err := w.previewRows(ctx, part, first); err != nil {
			return err
		}
		first += rows
	}
	return nil
}

// previewRows takes steps of one evaluation each. A preview should foretell the finished sample,
// so it uses the run's own solver if that is Adams, or is Euler on the very same grid.
func (w *stepper) previewRows(ctx context.Context, x []float32, first int) error {
	integrate := bashforth
	if w.Solver == flow.Adams || len(w.previewGrid) == len(w.grid) && w.Solver.Stages() == 1 {
		integrate = w.Solver.Integrate
	}
	times := make([]float32, len(x)/w.dim)
	return integrate(ctx, w.previewGrid, x, func(v, x []float32, at flow.Stage) error {
		kernel.Fill(times, float32(at.T))
		if err := w.Model.Field.Velocity(ctx, v, x, times); err != nil {
			return fmt.Errorf("preview step %d (t = %.4g): %w", at.Step, at.T, err)
		}
		if i := kernel.FirstNotFinite(v); i >= 0 {
			row := first + i/w.dim
			return fmt.Errorf("preview step %d (t = %.4g): the model gave %v for candidate %d of set %d",
				at.Step, at.T, v[i], row%w.Pool, w.out.First+row/w.Pool)
		}
		return nil
	})
}

// bashforth takes steps of second-order Adams–Bashforth:
//
//	x ← x + h·v + h²/(2·h′)·(v − v′), where v′ and h′ are those of the step before.
func bashforth(ctx context.Context, grid []float64, x []float32, slope func(v, x []float32, at flow.Stage) error) error {
	v, before := make([]float32, len(x)), make([]float32, len(x))
	for k, t := range grid[:len(grid)-1] {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := slope(v, x, flow.Stage{Step: k, T: t}); err != nil {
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
