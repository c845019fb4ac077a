// Package graphtest checks graphs against finite differences.
//
//	graphtest.Gradient(t, func(in []*graph.Node) *graph.Node {
//		return in[0].Mul(in[1]).Tanh()
//	}, []int{3, 5}, []int{5})
package graphtest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/graph"
)

// Gradient fails the test unless the derived gradient of f agrees with central
// differences in every input. The inputs have the given shapes, and seeded
// values between −1 and 1 that stay clear of 0.
func Gradient(t testing.TB, f func(in []*graph.Node) *graph.Node, shapes ...[]int) {
	t.Helper()
	rng := rand.New(rand.NewPCG(1, 2))
	draw := func(shape []int) []float32 {
		n := 1
		for _, d := range shape {
			n *= d
		}
		x := make([]float32, n)
		for i := range x {
			x[i] = (0.1 + 0.9*rng.Float32()) * float32(1-2*rng.IntN(2))
		}
		return x
	}
	var inputs [][]float32
	var cotangent []float32
	program, err := graph.Compile(func(g *graph.Graph) []*graph.Node {
		var in []*graph.Node
		for _, shape := range shapes {
			in, inputs = append(in, g.Input(shape...)), append(inputs, draw(shape))
		}
		y := f(in)
		cotangent = draw(y.Shape())
		return append(graph.VJP(y, g.Bind(cotangent, y.Shape()...), in...), y)
	})
	if err != nil {
		t.Fatal(err)
	}
	run := func() (out [][]float32, dot float64) {
		if out, err = program.Run(inputs...); err != nil {
			t.Fatal(err)
		}
		for i, y := range out[len(inputs)] {
			dot += float64(y) * float64(cotangent[i])
		}
		return out, dot
	}
	const step, tolerance, positions = 1.0 / 256, 5e-3, 40
	for i, x := range inputs {
		out, _ := run()
		derived := slices.Clone(out[i])
		for _, j := range rng.Perm(len(x))[:min(len(x), positions)] {
			middle := x[j]
			x[j] = middle + step
			_, high := run()
			x[j] = middle - step
			_, low := run()
			x[j] = middle
			if want := (high - low) / (2 * step); !(math.Abs(float64(derived[j])-want) <= tolerance*(1+math.Abs(want))) {
				t.Fatalf("input %d, element %d: the gradient is %g, and finite differences give %g", i, j, derived[j], want)
			}
		}
	}
}
