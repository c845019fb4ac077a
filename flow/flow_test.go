package flow_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testutil"
)

var ctx = context.Background()

func Example() {
	field := flow.FromGraph(2, func(x, _ *graph.Node) *graph.Node { return x.Neg() })
	v := make([]float32, 2)
	_ = field.Velocity(context.Background(), v, []float32{1, 2}, []float32{0.5})
	fmt.Println(v)
	// Output: [-1 -2]
}

func TestGridsEndAtExactlyOne(t *testing.T) {
	for _, steps := range []int{1, 3, 7, 49, 10000} {
		tu.OK(t, flow.Uniform(steps).Check())
		tu.OK(t, flow.Uniform(steps).Shifted(0.7).Check())
	}
	tu.Refused(t, flow.Uniform(0).Check(), "steps is 0")
	tu.Close(t, flow.Uniform(4).Shifted(3), []float64{0, 0.1, 0.25, 0.5, 1}, 1e-15)
}

func TestEachSolverShowsItsOrder(t *testing.T) {
	for solver, order := range map[flow.Solver]float64{flow.Euler: 1, flow.Midpoint: 2, flow.Heun: 2, flow.RK4: 4} {
		miss := func(steps int) float64 { // dx/dt = (1 + 2t)·x ends at e².
			x := []float32{1}
			tu.OK(t, solver.Integrate(ctx, flow.Uniform(steps), x, func(dst, x []float32, at flow.Stage) error {
				dst[0] = float32(1+2*at.T) * x[0]
				return nil
			}))
			return math.Abs(float64(x[0]) - math.Exp(2))
		}
		steps := int(160 / order / order)
		tu.Near(t, "the order of "+string(solver), math.Log2(miss(steps)/miss(2*steps)), order, 0.2)
	}
}

func TestFieldOfTheWrongShape(t *testing.T) {
	field := flow.FromGraph(2, func(x, _ *graph.Node) *graph.Node { return x.Sum(1) })
	tu.Refused(t, field.Velocity(ctx, make([]float32, 2), make([]float32, 2), []float32{0}), "the field has shape [1]")
	tu.Refused(t, field.Velocity(ctx, make([]float32, 2), make([]float32, 3), []float32{0}), "do not fit")
}
