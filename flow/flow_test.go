package flow_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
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
		miss := func(steps int) float64 { // Turning at the rate 8t ends at the angle 4.
			x := []float32{1, 0}
			tu.OK(t, solver.Integrate(ctx, flow.Uniform(steps), x, func(dst, x []float32, at flow.Stage) error {
				dst[0], dst[1] = float32(-8*at.T)*x[1], float32(8*at.T)*x[0]
				return nil
			}))
			return math.Hypot(float64(x[0])-math.Cos(4), float64(x[1])-math.Sin(4))
		}
		steps := int(64 / order)
		tu.Near(t, "the order of "+string(solver), math.Log2(miss(steps)/miss(2*steps)), order, 0.2)
	}
}

func TestFieldOfTheWrongShape(t *testing.T) {
	field := flow.FromGraph(2, func(x, _ *graph.Node) *graph.Node { return x.Sum(1) })
	tu.Refused(t, field.Velocity(ctx, make([]float32, 2), make([]float32, 2), []float32{0}), "the field has shape [1]")
	tu.Refused(t, field.Velocity(ctx, make([]float32, 2), make([]float32, 3), []float32{0}), "do not fit")
}

func TestEveryRowOfACouplingIsStandardNormal(t *testing.T) {
	for _, coupling := range []flow.Coupling{flow.Independent, flow.Antithetic, flow.Latin, flow.Lattice, flow.Sobol, flow.Simplex} {
		for _, size := range [][2]int{{1, 2}, {2, 3}, {7, 2}, {10, 70}} {
			const draws = 3000
			n, d, rng := size[0], size[1], rand.New(rand.NewPCG(1, 2))
			noise, x := coupling.Noise(n, d), make([]float32, n*d)
			var sums []float64 // A sum over coordinates is normal only if they are independent.
			for range draws {
				noise(x, rng)
				last := x[(n-1)*d:]
				sums = append(sums, float64(last[0]+last[d-1])/math.Sqrt2)
			}
			slices.Sort(sums)
			for i, z := range sums { // Kolmogorov's test at the 0.1% level
				if math.Abs(math.Erfc(-z/math.Sqrt2)/2-float64(i)/draws) > 1.95/math.Sqrt(draws) {
					t.Fatalf("%s, size %v: quantile %d of %d is %v", coupling, size, i, draws, z)
				}
			}
		}
	}
}

func TestCouplingsStratify(t *testing.T) {
	const n, d = 10, 3
	x, rng := make([]float32, n*d), rand.New(rand.NewPCG(1, 2))
	for _, coupling := range []flow.Coupling{flow.Latin, flow.Lattice} {
		coupling.Noise(n, d)(x, rng)
		counts := make([]float64, n*d)
		for i, z := range x {
			counts[i%d*n+int(n*math.Erfc(-float64(z)/math.Sqrt2)/2)]++
		}
		tu.Close(t, counts, slices.Repeat([]float64{1}, n*d), 0)
	}
	flow.Antithetic.Noise(n, d)(x, rng)
	tu.Close(t, x[3:6], []float32{-x[0], -x[1], -x[2]}, 0)
}
