// Package gradients tests a generator's gradient against finite differences.
package gradients

import (
	"math"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

// Check compares the gradient of a linear function of the sample with central differences in every coordinate of the noise.
// It takes three rows, under the given conditions if there are any.
func Check(t *testing.T, g flow.Generator, conditions []int) {
	t.Helper()
	if g.Gradient == nil {
		t.Fatal("the generator has no gradient")
	}
	const rows, step = 3, 1.0 / 256
	in, dx := flow.Batch{Noise: testutil.Normals(1, rows*g.NoiseDim), Conditions: conditions}, testutil.Normals(2, rows*g.Dim)
	got := slices.Repeat([]float32{7}, len(in.Noise))
	testutil.OK(t, g.Gradient(t.Context(), got, in, func(x []float32) ([]float32, error) {
		if !slices.Equal(x, testutil.Must(g.Run(t.Context(), in))) {
			t.Error("the gradient's samples are not the generator's")
		}
		return dx, nil
	}))
	want := make([]float64, len(got))
	for axis := range g.NoiseDim {
		for _, shift := range []float32{step, -step} {
			moved := flow.Batch{Noise: slices.Clone(in.Noise), Conditions: conditions}
			for row := range rows {
				moved.Noise[row*g.NoiseDim+axis] += shift
			}
			for i, x := range testutil.Must(g.Run(t.Context(), moved)) {
				want[i/g.Dim*g.NoiseDim+axis] += float64(dx[i]) * float64(x) / float64(2*shift)
			}
		}
	}
	for i := range want {
		if !(math.Abs(float64(got[i])-want[i]) <= 2e-3*(1+math.Abs(want[i]))) {
			t.Fatalf("at a cost of %v, value %d of the gradient is %v, but finite differences give %v", g.Evaluations(), i, got[i], want[i])
		}
	}
}
