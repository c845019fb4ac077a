package trace

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
)

// A constant that holds its own positions goes through the same moves, and so says where each element came from.
func TestViewsFindEveryElement(t *testing.T) {
	rng, through := rand.New(rand.NewPCG(1, 2)), 0
	for range 2000 {
		tr := New(0)
		input := tr.Input(onnxfile.Float32, 2, 3, 4, 6)
		x, places := input, tr.Zeros(onnxfile.Int64, input.Shape...)
		for i := range places.Ints {
			places.Ints[i] = int64(i)
		}
		for range 4 {
			switch axis := rng.IntN(4); rng.IntN(3) {
			case 0:
				order := rng.Perm(4)
				x, places = x.Transpose(order...), places.Transpose(order...)
			case 1:
				from := rng.IntN(x.Dim(axis))
				x, places = x.Slice(axis, from, x.Dim(axis)), places.Slice(axis, from, x.Dim(axis))
			default:
				shape, other := slices.Clone(x.Shape), rng.IntN(4)
				shape[axis], shape[other] = shape[other], shape[axis]
				x, places = x.Reshape(shape...), places.Reshape(shape...)
			}
		}
		v := x.View()
		if v.Of.step != input.step {
			continue
		}
		through++
		for i, want := range places.Ints {
			got := v.offset
			for axis, step := range strides(x.Shape) {
				got += i / step % x.Shape[axis] * v.steps[axis]
			}
			if got != int(want) {
				t.Fatalf("the view %+v has element %d at %d, want %d", v, i, got, want)
			}
		}
	}
	if through < 300 {
		t.Errorf("only %d views reach the input", through)
	}
}
