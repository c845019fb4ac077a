package graph_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/sriw-flow/sriw/graph"
)

// randomWindow draws a window that fits the spatial shape, and returns the shape of its positions.
func randomWindow(rng *rand.Rand, leastPadding int) (w Window, size, spatial, positions []int) {
	rank := 1 + rng.IntN(3)
	for len(size) < rank {
		k, stride, dilation := 1+rng.IntN(4), 1+rng.IntN(2)*rng.IntN(4), 1+rng.IntN(2)*rng.IntN(3)
		length := 1 + rng.IntN([]int{300, 12, 5}[rank-1])
		before, after := leastPadding+rng.IntN(4), leastPadding+rng.IntN(4)
		room := length + before + after - (k-1)*dilation - 1
		if room < 0 {
			continue
		}
		size, spatial, positions = append(size, k), append(spatial, length), append(positions, room/stride+1)
		w.Strides, w.Dilations = append(w.Strides, stride), append(w.Dilations, dilation)
		w.Before, w.After = append(w.Before, before), append(w.After, after)
		w.OutputPadding = append(w.OutputPadding, room%stride)
	}
	return w, size, spatial, positions
}

// under returns the element under a tap of the window at a position, unless it is padding.
func under(w Window, position, tap, spatial []int) (index []int, inside bool) {
	for axis, length := range spatial {
		i := position[axis]*w.Strides[axis] + tap[axis]*w.Dilations[axis] - w.Before[axis]
		if i < 0 || i >= length {
			return nil, false
		}
		index = append(index, i)
	}
	return index, true
}

// Each term x·w·y of the form Σ y·Conv(x, w) adds to all three of its derivatives.
func TestConvolutionsAgreeWithTheirSums(t *testing.T) {
	trials(t, 80, func(t *testing.T, rng *rand.Rand) {
		transposed, size, spatial, positions := randomWindow(rng, -1)
		batch, groups, in, out := 1+rng.IntN(2), 1+rng.IntN(3), 1+rng.IntN(3), 1+rng.IntN(7)
		transposed.Groups = groups
		window := transposed
		window.OutputPadding = nil
		x := random(rng, append([]int{batch, groups * in}, spatial...)...)
		w := random(rng, append([]int{groups * out, in}, size...)...)
		y := random(rng, append([]int{batch, groups * out}, positions...)...)
		yBias, xBias := random(rng, groups*out), random(rng, groups*in)
		wantY := tabulated(y.shape, func(i []int) float64 { return yBias.data[i[1]] })
		wantX := tabulated(x.shape, func(i []int) float64 { return xBias.data[i[1]] })
		wantW := tabulated(w.shape, func([]int) float64 { return 0 })
		for position := range indices(positions...) {
			for tap := range indices(size...) {
				pixel, inside := under(window, position, tap, spatial)
				if !inside {
					continue
				}
				for c := range indices(batch, groups*out, in) {
					i := x.place(append([]int{c[0], c[1]/out*in + c[2]}, pixel...))
					j, k := w.place(slices.Concat(c[1:], tap)), y.place(slices.Concat(c[:2], position))
					wantY.data[k] += x.data[i] * w.data[j]
					wantX.data[i] += y.data[k] * w.data[j]
					wantW.data[j] += x.data[i] * y.data[k] / 8
				}
			}
		}
		agree(t, wantY, func(n []*Node) *Node { return n[0].Conv(n[1], n[2], window) }, x, w, yBias)
		agree(t, wantX, func(n []*Node) *Node { return n[0].ConvTranspose(n[1], n[2], transposed) }, y, w, xBias)
		agree(t, wantW, func(n []*Node) *Node { return VJP(n[0].Conv(n[1], nil, window), n[2].Scale(0.125), n[1])[0] }, x, w, y)
	})
}

func TestPoolsAgreeWithTheirWindows(t *testing.T) {
	trials(t, 100, func(t *testing.T, rng *rand.Rand) {
		window, size, spatial, positions := randomWindow(rng, -1)
		window.OutputPadding = nil
		x, empty := random(rng, append([]int{2, 2}, spatial...)...), false
		pooled := func(f func(members []float64) float64) array {
			return tabulated(append([]int{2, 2}, positions...), func(i []int) float64 {
				var members []float64
				for tap := range indices(size...) {
					if pixel, inside := under(window, i[2:], tap, spatial); inside {
						members = append(members, x.at(slices.Concat(i[:2], pixel)...))
					}
				}
				empty = empty || members == nil
				return f(members)
			})
		}
		counted := window
		counted.CountPadding = true
		agree(t, pooled(func(m []float64) float64 { return sum(m) / float64(elements(size)) }),
			func(n []*Node) *Node { return n[0].AveragePool(size, counted) }, x)
		if empty {
			return
		}
		agree(t, pooled(slices.Max), func(n []*Node) *Node { return n[0].MaxPool(size, window) }, x)
		agree(t, pooled(func(m []float64) float64 { return sum(m) / float64(len(m)) }),
			func(n []*Node) *Node { return n[0].AveragePool(size, window) }, x)
	})
}

func sum(x []float64) (total float64) {
	for _, v := range x {
		total += v
	}
	return total
}

// The values are those of PyTorch's interpolate.
func TestResize(t *testing.T) {
	x := array{[]int{1, 4}, []float64{1, 4, 2, math.Pi}}
	for _, c := range []struct {
		mode Interpolation
		want []float64
	}{
		{Nearest, []float64{1, 4, 2}},
		{Nearest, []float64{1, 1, 4, 4, 2, 2, 3.141593}},
		{Linear, []float64{1.5, 3, 2.951327}},
		{Linear, []float64{1, 2.071429, 3.785714, 3, 2.081542, 2.733881, 3.141593}},
		{Cubic, []float64{1.465278, 3.174226, 2.943031}},
		{Cubic, []float64{0.7023506, 2.145226, 3.920736, 3.174226, 1.972934, 2.629607, 3.254857}},
	} {
		agree(t, array{[]int{1, len(c.want)}, c.want}, func(n []*Node) *Node { return n[0].Resize(c.mode, 1, len(c.want)) }, x)
	}
}
