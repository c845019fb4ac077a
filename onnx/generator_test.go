package onnx

import (
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

func eachY(rows ...[]float64) (o Options) {
	for _, values := range rows {
		o.Each = append(o.Each, []flow.Input{{Name: "y", Values: values}})
	}
	return o
}

func TestAFileWithoutATimeIsAGenerator(t *testing.T) {
	for _, batch := range []string{"batch", "2"} {
		path := written(t, fileOf(20, input("z", batch+" 2"), input("y", batch+" 2"), output("out", batch+" 4"),
			node("s = Add z y"), node("out = Concat s z", attribute("axis", put(3, 1)))))
		m := testutil.Must(testutil.Must(Open(t.Context(), path, eachY([]float64{10, 20}, []float64{30, 40}))).Given(flow.Prompt{}))
		got := testutil.Must(m.Generator.Run(t.Context(), flow.Batch{Noise: []float32{1, 2, 3, 4, 5, 6}, Conditions: []int{1, 0, 1}}))
		if want := []float32{31, 42, 1, 2, 13, 24, 3, 4, 35, 46, 5, 6}; !slices.Equal(got, want) {
			t.Errorf("with the batch %s, got %v, want %v", batch, got, want)
		}
	}
}

func TestWhatMayBeAVelocityIsNoGeneratorUnlessItIsNamedSo(t *testing.T) {
	path := written(t, fileOf(20, input("x", "batch 2"), output("v", "batch 2"), node("v = Neg x")))
	refused(t, path, Options{}, "--tensor-names NOISE,OUTPUT")
	if !testutil.Must(Open(t.Context(), path, Options{TensorNames: []string{"x", "v"}})).Generator {
		t.Error("two names did not make a generator")
	}
}

func TestEachRowLooksUpItsOwnClass(t *testing.T) {
	path := written(t, plain(declare(11, "y", onnxfile.Int64, "batch"), constant("table", []int{3, 2}, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0),
		node("e = Gather table y"), node("s = Mul x t"), node("v = Add s e")))
	m := testutil.Must(testutil.Must(Open(t.Context(), path, eachY([]float64{2}, []float64{0}))).Given(flow.Prompt{}))
	got := make([]float32, 4)
	testutil.OK(t, m.Field.Velocity(flow.WithConditions(t.Context(), []int{1, 0}), got, []float32{2, 2, 4, 4}, []float32{0.5, 0.5}))
	if want := []float32{2, 3, 7, 8}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	refused(t, path, eachY([]float64{0}, []float64{3}), "3")
	refused(t, path, eachY([]float64{0}, []float64{0.5}), "cannot hold")
}
