package graph_test

import (
	"iter"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// array is a tensor for the naive statements, in float64, that the ops are compared with.
type array struct {
	shape []int
	data  []float64
}

// indices yields every index of a shape, in row-major order.
func indices(shape ...int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		for flat := range elements(shape) {
			index := make([]int, len(shape))
			for axis, length := range slices.Backward(shape) {
				index[axis], flat = flat%length, flat/length
			}
			if !yield(index) {
				return
			}
		}
	}
}

func tabulated(shape []int, f func(index []int) float64) array {
	a := array{shape: shape}
	for index := range indices(shape...) {
		a.data = append(a.data, f(index))
	}
	return a
}

func random(rng *rand.Rand, shape ...int) array {
	return tabulated(shape, func([]int) float64 { return float64(float32(rng.NormFloat64())) })
}

// place is the position of an index, of which leading axes, and those where a has length 1, broadcast.
func (a array) place(index []int) (flat int) {
	for axis, i := range index[len(index)-len(a.shape):] {
		flat = flat*a.shape[axis] + min(i, a.shape[axis]-1)
	}
	return flat
}

func (a array) at(index ...int) float64 { return a.data[a.place(index)] }

func (a array) floats() []float32 {
	out := make([]float32, len(a.data))
	for i, x := range a.data {
		out[i] = float32(x)
	}
	return out
}

// with returns a copy of a list with another number in one place.
func with(list []int, place, value int) []int {
	list = slices.Clone(list)
	list[place] = value
	return list
}

// agree fails unless f of the inputs, which are bound as weights are, has the shape and the values of want.
func agree(t *testing.T, want array, f func(x []*Node) *Node, inputs ...array) {
	t.Helper()
	var shape []int
	got := evaluate(t, func(g *Graph) []*Node {
		var x []*Node
		for _, in := range inputs {
			x = append(x, g.Bind(in.floats(), in.shape...))
		}
		y := f(x)
		shape = y.Shape()
		return []*Node{y}
	})
	if !slices.Equal(shape, want.shape) {
		t.Fatalf("the shape is %v, want %v", shape, want.shape)
	}
	tu.Close(t, got[0], want.data, 5e-5)
}

// trials runs a test on each backend, with the same seeded cases.
func trials(t *testing.T, count int, test func(t *testing.T, rng *rand.Rand)) {
	tu.EachKernel(t, func(t *testing.T) {
		for seed := range count {
			test(t, rand.New(rand.NewPCG(uint64(seed), 13)))
		}
	})
}

// lengths draws a shape of some rank, with lengths from 1 to most.
func lengths(rng *rand.Rand, rank, most int) []int {
	shape := make([]int, rank)
	for i := range shape {
		shape[i] = 1 + rng.IntN(most)
	}
	return shape
}

// thinned sets some lengths of a shape to 1.
func thinned(rng *rand.Rand, shape []int) []int {
	shape = slices.Clone(shape)
	for i := range shape {
		if rng.IntN(2) == 0 {
			shape[i] = 1
		}
	}
	return shape
}
