package flow_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// turn integrates z′ = 4it·z, whose solution is e^(2it²). It returns the errors of the end and of ∫z′ dt, summed with Dt.
func turn(t *testing.T, times []float64) (end, integral float64) {
	exact := func(t float64) complex128 { return cmplx.Rect(1, 2*t*t) }
	from, to := exact(times[0]), exact(times[len(times)-1])
	x, sum, calls := []float32{float32(real(from)), float32(imag(from))}, from, 0
	tu.OK(t, flow.Adams.Integrate(ctx, times, x, func(dst, x []float32, at flow.Stage) error {
		dst[0], dst[1] = float32(-4*at.T)*x[1], float32(4*at.T)*x[0]
		sum += complex(0, 4*at.T*at.Dt) * exact(at.T)
		calls++
		return nil
	}))
	tu.Near(t, "the evaluations", float64(calls), float64(len(times)-1), 0)
	return cmplx.Abs(complex128(complex(x[0], x[1])) - to), cmplx.Abs(sum - to)
}

func TestAdamsIsOfThirdOrderOnAnyGrid(t *testing.T) {
	for name, grid := range map[string]func(steps int) flow.Grid{
		"equal":   flow.Uniform,
		"shifted": func(steps int) flow.Grid { return flow.Uniform(steps).Shifted(2) },
		"falling": func(steps int) flow.Grid {
			g := flow.Uniform(steps)
			slices.Reverse(g)
			return g
		},
		"long and short in turn": func(steps int) flow.Grid {
			g := flow.Uniform(steps)
			for k := 1; k < steps; k += 2 {
				g[k] += 0.5 / float64(steps)
			}
			return g
		},
	} {
		coarseEnd, coarseIntegral := turn(t, grid(40))
		fineEnd, fineIntegral := turn(t, grid(80))
		if a, b := math.Log2(coarseEnd/fineEnd), math.Log2(coarseIntegral/fineIntegral); min(a, b) < 2.7 {
			t.Errorf("%s: the end has the order %.2f, and the integral %.2f", name, a, b)
		}
	}
}

func TestAdamsInOneAndTwoSteps(t *testing.T) {
	// For x′ = x: Euler's step, and then 1 + (1 + 1.5)/4 by the trapezoid + (3·1.5 − 1)/4.
	for steps, want := range map[int]float32{1: 2, 2: 2.5} {
		x := []float32{1}
		tu.OK(t, flow.Adams.Integrate(ctx, flow.Uniform(steps), x, func(dst, x []float32, _ flow.Stage) error {
			copy(dst, x)
			return nil
		}))
		tu.Close(t, x, []float32{want}, 1e-6)
	}
}

// Slopes that are off by ±0.001 in turn, as a model in half precision may be, must not be extrapolated from a tiny step.
func TestAdamsDoesNotMagnifyErrorsOnUnevenSteps(t *testing.T) {
	for _, grid := range []flow.Grid{
		{0, 1e-7, 1}, {0, 0.5, 0.500001, 0.500002, 1}, {0, 1e-6, 1e-4, 0.01, 0.99, 0.9999, 1}, {1, 0.999999, 0.5, 0},
	} {
		x, length := []float32{0}, 0.0
		tu.OK(t, flow.Adams.Integrate(ctx, grid, x, func(dst, _ []float32, at flow.Stage) error {
			dst[0] = 1 + 0.001*float32(1-at.Step%2*2)
			length += at.Dt
			return nil
		}))
		want := grid[len(grid)-1] - grid[0]
		tu.Near(t, "the end", float64(x[0]), want, 0.008)
		tu.Near(t, "the sum of the weights", length, want, 1e-9)
	}
}
