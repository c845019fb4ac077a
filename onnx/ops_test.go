package onnx

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

// resultOf runs a file that takes x, of some axes, to y.
func resultOf(t *testing.T, opset int, axes string, x []float32, graph ...[]byte) []float32 {
	t.Helper()
	size := fmt.Sprint("1 ", len(x))
	file := fileOf(opset, input("x", axes), input("t", ""), output("v", size), slices.Concat(graph...),
		constant("flat", []int{2}, 1, -1), constant("from", []int{2}, 0, 0), constant("to", []int{2}, 1, len(x)),
		constant("room", []int{4}, 0, 0, 0, len(x)),
		node("row = Reshape y flat"), node("padded = Pad row room"), node("cut = Slice padded from to"), node("v = Mul cut t"))
	n, err := Open(t.Context(), written(t, file), Options{})
	testutil.OK(t, err)
	return velocity(t, n, x, []float32{1})
}

// gives checks y, which must be no larger than x.
func gives(t *testing.T, got []float32, want ...float32) {
	t.Helper()
	testutil.Close(t, got, append(want, make([]float32, len(got)-len(want))...), 1e-6)
}

func ramp(length int) (x []float32) {
	for i := range length {
		x = append(x, float32(i))
	}
	return x
}

func word(name, value string) []byte { return attribute(name, put(4, value)) }

func TestNearestResizeTakesPyTorchsPixels(t *testing.T) {
	for scale, want := range map[float64][]float32{
		0.2: {0, 5, 10, 15}, 1.0 / 3: {0, 3, 6, 9, 12, 15}, 0.4: {0, 2, 5, 7, 10, 12, 15, 17},
		0.6: {0, 1, 3, 5, 6, 8, 10, 11, 13, 15, 16, 18},
		1.2: {0, 0, 1, 2, 3, 4, 5, 5, 6, 7, 8, 9, 10, 10, 11, 12, 13, 14, 15, 15},
	} {
		resize := put(1, put(1, "x"), put(1, ""), nodeBody("y = Resize scales",
			word("coordinate_transformation_mode", "asymmetric"), word("nearest_mode", "floor")))
		gives(t, resultOf(t, 20, "1 20", ramp(20), constant("scales", []int{2}, 1.0, scale), resize), want...)
	}
}

// The standard's own case: 4 becomes 2.4 positions, of which two are kept.
func TestAlignedCornersAreThoseOfTheUnroundedSize(t *testing.T) {
	resize := put(1, put(1, "x"), put(1, ""), nodeBody("y = Resize scales",
		word("coordinate_transformation_mode", "align_corners"), word("mode", "linear")))
	gives(t, resultOf(t, 20, "1 4", ramp(4), constant("scales", []int{2}, 1.0, 0.6), resize), 0, 3/1.4)
}

func TestPaddedConvTransposeHasLengthTimesStride(t *testing.T) {
	gives(t, resultOf(t, 20, "1 1 7", []float32{1, 2, 0, 0, 0, 0, 0}, constant("w", []int{1, 1, 1}, 1.0),
		constant("start", []int{1}, 0), constant("two", []int{1}, 2), node("short = Slice x start two two"),
		node("wide = ConvTranspose short w", word("auto_pad", "SAME_UPPER"), attribute("strides", put(8, 3))),
		constant("ten", nil, 10.0), node("y = Add wide ten")), 10, 11, 10, 10, 12, 10)
}

// With equal scores, a query gets the mean of the values that it sees.
func TestAMaskOfOneColumnIsPaddedOnlySinceOpset24(t *testing.T) {
	for opset, want := range map[int]float32{23: 3, 24: 2} {
		gives(t, resultOf(t, opset, "1 1 2 1", []float32{2, 4},
			constant("zeros", []int{1, 1, 2, 1}, 0.0, 0.0), node("y = Attention zeros zeros x zeros")), want, want)
	}
}

// Each row adds the arccosines of its two largest numbers to its first and last.
func TestIndicesMayDependOnTheState(t *testing.T) {
	axis := attribute("axis", put(3, 1))
	file := func(places ...any) string {
		return written(t, fileOf(20, input("x", "1 3"), input("t", ""), output("v", "1 3"),
			constant("two", []int{1}, 2), constant("places", []int{3}, places...),
			node("top which = TopK x two"), node("angles = Acos top"), node("to = Gather places which"),
			node("s = ScatterElements x to angles", axis, word("reduction", "add")), node("v = Mul s t")))
	}
	n := testutil.Must(Open(t.Context(), file(0, 0, -1), Options{}))
	const right, third = math.Pi / 2, math.Pi / 3
	testutil.Close(t, velocity(t, n, []float32{0.5, 0, -0.5, -0.5, 0, 0.5}, []float32{1, 1}),
		[]float32{0.5 + third + right, 0, -0.5, -0.5 + right, 0, 0.5 + third}, 1e-6)
	refused(t, file(3, 3, 3), Options{}, "index 3", "table of 3")
}
