package flow

import (
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// Grid holds the times at which steps begin and end, rising from 0 to 1.
type Grid []float64

// Uniform returns the grid of equal steps.
func Uniform(steps int) Grid {
	g := make(Grid, max(steps, 0)+1)
	for k := 1; k < len(g); k++ {
		g[k] = float64(k) / float64(steps)
	}
	return g
}

// Shifted moves each σ = 1 − t to shift·σ/(1 + (shift − 1)·σ), as Stable
// Diffusion 3 does. A shift above 1 puts more steps near the noise.
func (g Grid) Shifted(shift float64) Grid {
	out := make(Grid, len(g))
	for k, t := range g {
		out[k] = t / (t + shift*(1-t))
	}
	return out
}

// Check returns an error unless the grid rises from exactly 0 to exactly 1, in
// steps that float32 can tell apart.
func (g Grid) Check() error {
	if err := limit.Range("the number of steps", len(g)-1, 1, limit.Steps); err != nil {
		return err
	}
	if g[0] != 0 || g[len(g)-1] != 1 {
		return fault.Input("the time grid runs from %v to %v, but must run from 0 (noise) to 1 (data)", g[0], g[len(g)-1])
	}
	for k := 1; k < len(g); k++ {
		if !(float32(g[k]) > float32(g[k-1])) {
			return fault.Input("the time grid must rise, but %v follows %v", g[k], g[k-1])
		}
	}
	return nil
}
