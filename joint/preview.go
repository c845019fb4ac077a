package joint

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/kernel"
)

var Order, Warp = 2, 1.0

// previewTimes returns a grid of the previews' steps, spaced as the full grid is.
func (s Settings) previewTimes() flow.Grid {
	full, steps := s.Times(), s.previewSteps()
	grid := flow.Uniform(steps).Shifted(Warp)
	for k := 1; k < steps; k++ {
		position := grid[k] * float64(len(full)-1)
		before := int(position)
		grid[k] = full[before] + (position-float64(before))*(full[before+1]-full[before])
	}
	return grid
}

// preview carries the candidates x from noise to data in a few steps, and a few rows at a time.
func (w *stepper) preview(ctx context.Context, x []float32) error {
	rows := max(w.N, min(batchRows, batchValues/w.dim))
	for first := 0; first*w.dim < len(x); first += rows {
		if err := w.previewRows(ctx, x[first*w.dim:min(len(x), (first+rows)*w.dim)], first); err != nil {
			return err
		}
	}
	return nil
}

func (w *stepper) previewRows(ctx context.Context, x []float32, first int) error {
	times := make([]float32, len(x)/w.dim)
	var past [][]float32
	g := w.previewGrid
	for k := range len(g) - 1 {
		if err := ctx.Err(); err != nil {
			return err
		}
		v := make([]float32, len(x))
		kernel.Fill(times, float32(g[k]))
		if err := w.Model.Field.Velocity(ctx, v, x, times); err != nil {
			return fmt.Errorf("preview step %d (t = %.4g): %w", k, g[k], err)
		}
		if i := kernel.FirstNotFinite(v); i >= 0 {
			row := first + i/w.dim
			return fmt.Errorf("preview step %d (t = %.4g): the model gave %v for candidate %d of set %d", k, g[k], v[i], row%w.Pool, w.out.First+row/w.Pool)
		}
		past = append([][]float32{v}, past[:min(len(past), Order-1)]...)
		h := g[k+1] - g[k]
		for j := range past {
			basis := func(t float64) float64 {
				p := 1.0
				for l := range past {
					if l != j {
						p *= (t - g[k-l]) / (g[k-j] - g[k-l])
					}
				}
				return p
			}
			lag := 0.0
			if Lag {
				lag = 0.5 / float64(len(w.grid)-1)
			}
			c := h / 6 * (basis(g[k]-lag) + 4*basis(g[k]+h/2-lag) + basis(g[k+1]-lag))
			kernel.Map(kernel.AddScaled, x, []float32{float32(c)}, x, past[j])
		}
	}
	return nil
}

var Lag = false
