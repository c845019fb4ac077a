package onnx

import (
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/testing/gradients"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

func opened(t *testing.T, file []byte, o Options) flow.Model {
	return testutil.Must(testutil.Must(Open(t.Context(), written(t, file), o)).Given(flow.Prompt{}))
}

// convolved takes x, with two channels, to h.
func convolved(pad int) []byte {
	var weights []any
	for _, w := range testutil.Normals(3, 2*2*3*3) {
		weights = append(weights, float64(w)/4)
	}
	return slices.Concat(constant("w", []int{2, 2, 3, 3}, weights...),
		node("c = Conv x w", attribute("pads", slices.Repeat(put(8, pad), 4))), node("h = Tanh c"))
}

func TestGradientsOfAConvolutionUnderEachSolver(t *testing.T) {
	for _, batch := range []string{"batch", "2"} {
		m := opened(t, fileOf(20, input("x", batch+" 2 4 4"), input("t", batch+" 1 1 1"), output("v", batch+" 2 4 4"),
			convolved(1), node("v = Mul h t")), Options{})
		for _, solver := range []flow.Solver{flow.Euler, flow.Midpoint, flow.Heun, flow.RK4, flow.Adams} {
			gradients.Check(t, flow.Integrate(m.Field, solver, flow.Uniform(4)), nil)
		}
	}
}

func TestGradientsUnderEachRowsCondition(t *testing.T) {
	m := opened(t, plain(input("y", "batch 2"), node("s = Mul x y"), node("h = Tanh s"), node("v = Add h t")), eachY([]float64{1, 2}, []float64{-1, 0.5}))
	gradients.Check(t, flow.Integrate(m.Field, flow.Heun, flow.Uniform(3)), []int{1, 0, 1})
}

func TestGradientsOfGenerators(t *testing.T) {
	narrowing := opened(t, fileOf(20, input("x", "batch 2 4 4"), output("h", "batch 2 2 2"), convolved(0)), Options{}).Generator
	gradients.Check(t, *narrowing, nil)
	widening := opened(t, fileOf(20, input("z", "batch 2"), input("y", "batch 2"), output("out", "batch 4"), node("s = Mul z y"), node("h = Tanh s"),
		node("out = Concat h z", attribute("axis", put(3, 1)))), eachY([]float64{1, 2}, []float64{-1, 0.5})).Generator
	gradients.Check(t, *widening, []int{1, 0, 1})
	if !slices.Equal(narrowing.NoiseShape, []int{2, 4, 4}) || widening.NoiseShape != nil {
		t.Errorf("the noises have the shapes %v and %v", narrowing.NoiseShape, widening.NoiseShape)
	}
}
