package model_test

import (
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
)

func ownSquare(x []float32) ([]float32, error) { return x, nil }

func TestEachClassHasItsOwnGradient(t *testing.T) {
	gradient := func(o model.Options, in flow.Batch) []float32 {
		o.Guidance = 2
		g := flow.Integrate(testutil.Must(model.Open(t.Context(), "fashion", o)).Field, flow.Euler, flow.Uniform(2))
		dz := make([]float32, len(in.Noise))
		testutil.OK(t, g.Gradient(t.Context(), dz, in, ownSquare))
		return dz
	}
	dim := testutil.Must(model.Open(t.Context(), "fashion", model.Options{})).Dim()
	z := testutil.Normals(1, dim)
	got := gradient(model.Options{Each: []string{eachIn(t, "condition", "bag\nsneaker")}}, flow.Batch{Noise: slices.Repeat(z, 2), Conditions: []int{1, 0}})
	for row, class := range []string{"sneaker", "bag"} {
		testutil.Close(t, got[row*dim:][:dim], gradient(model.Options{Condition: class}, flow.Batch{Noise: z}), 1e-3)
	}
}

// BenchmarkFashion times 64 samples, and then 64 gradients with their samples.
func BenchmarkFashion(b *testing.B) {
	m := testutil.Must(model.Open(b.Context(), "fashion", model.Options{Condition: "trouser"}))
	g, ctx := m.Defaults().Generator(m.Model), graph.Steady(b.Context())
	in, out := flow.Batch{Noise: testutil.Normals(1, 64*g.NoiseDim)}, make([]float32, 64*g.Dim)
	b.Run("samples", func(b *testing.B) {
		for b.Loop() {
			testutil.OK(b, g.Generate(ctx, out, in))
		}
	})
	b.Run("gradients", func(b *testing.B) {
		for b.Loop() {
			testutil.OK(b, g.Gradient(ctx, out, in, ownSquare))
		}
	})
}
