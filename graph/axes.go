package graph

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// without returns n's shape less one axis, or [1] if that leaves none.
func (n *Node) without(axis int) []int {
	if axis = n.axis(axis); len(n.shape) > 1 {
		return slices.Delete(n.Shape(), axis, axis+1)
	}
	return []int{1}
}

// Sum adds along an axis and removes it. The sum of a vector has shape [1].
func (n *Node) Sum(axis int) *Node {
	outer, length, inner := n.around(axis)
	if length == 1 {
		return n.Reshape(n.without(axis)...)
	}
	partial := make([]float32, max(kernel.FoldWidth, kernel.SelectorLanes))
	forward := func(out []float32, in [][]float32) {
		for i := range outer {
			dst, src := out[i*inner:][:inner], in[0][i*length*inner:][:length*inner]
			switch {
			case inner == 1:
				dst[0] = total(src, partial)
			case inner >= kernel.Lanes:
				sum := kernel.View{Data: dst}
				copy(dst, src)
				kernel.MapRows(kernel.Add, length-1, inner, sum, kernel.View{}, sum, kernel.View{Data: src[inner:], Stride: inner})
			default:
				clear(dst)
				for ; len(src) > 0; src = src[inner:] {
					for j := range dst {
						dst[j] += src[j]
					}
				}
			}
		}
	}
	if inner == 1 && length >= 8 && length < longestInVectors {
		sum := kernel.View{Data: partial}
		forward = acrossRows(length, func(x kernel.View, lanes int) []float32 {
			clear(partial)
			kernel.MapRows(kernel.Add, length, lanes, sum, kernel.View{}, sum, x)
			return partial
		})
	}
	return apply(op{name: "Sum", forward: forward, backward: func(_, g *Node) []*Node {
		return []*Node{g.Reshape(n.resized(axis, 1)...).repeat(axis, length)}
	}}, n.without(axis), n)
}

// sumKept is Sum, but leaves the axis with length 1.
func (n *Node) sumKept(axis int) *Node { return n.Sum(axis).Reshape(n.resized(axis, 1)...) }

// acrossRows returns the forward function of a reduction of short rows. reduce
// gets a block of them transposed, so that each has one of the first lanes.
func acrossRows(length int, reduce func(x kernel.View, lanes int) []float32) func(out []float32, in [][]float32) {
	x := kernel.View{Data: make([]float32, length*kernel.SelectorLanes), Stride: kernel.SelectorLanes}
	return func(out []float32, in [][]float32) {
		for first := 0; first < len(out); first += x.Stride {
			rows := min(x.Stride, len(out)-first)
			kernel.Transpose(x, kernel.View{Data: in[0][first*length:], Stride: length}, rows, length)
			copy(out[first:], reduce(x, kernel.Padded(rows))[:rows])
		}
	}
}

func total(x, partial []float32) float32 {
	var sum float64
	if rows := len(x) / kernel.FoldWidth; rows > 1 {
		sums := kernel.View{Data: partial}
		clear(partial)
		kernel.MapRows(kernel.Add, rows, kernel.FoldWidth, sums, kernel.View{}, sums, kernel.View{Data: x, Stride: kernel.FoldWidth})
		sum, x = float64(total(partial, nil)), x[rows*kernel.FoldWidth:]
	}
	for _, v := range x {
		sum += float64(v)
	}
	return float32(sum)
}

// Mean averages along an axis and removes it.
func (n *Node) Mean(axis int) *Node { return n.Sum(axis).Scale(1 / float64(n.Dim(axis))) }

// CumSum returns the running sums along an axis, each of which includes its own element.
func (n *Node) CumSum(axis int) *Node { return n.runningSums(axis, 1) }

// runningSums adds in float64, forwards with direction 1 and backwards with −1.
func (n *Node) runningSums(axis, direction int) *Node {
	outer, length, inner := n.around(axis)
	forward := func(out []float32, in [][]float32) {
		for lane := range outer * inner {
			at, sum := lane/inner*length*inner+lane%inner, 0.0
			if direction < 0 {
				at += (length - 1) * inner
			}
			for range length {
				sum += float64(in[0][at])
				out[at] = float32(sum)
				at += direction * inner
			}
		}
	}
	return apply(op{name: "CumSum", forward: forward,
		backward: func(_, g *Node) []*Node { return []*Node{g.runningSums(axis, -direction)} }}, n.shape, n)
}

// repeat stretches an axis of length 1.
func (n *Node) repeat(axis, times int) *Node {
	outer, _, inner := n.around(axis)
	forward := func(out []float32, in [][]float32) {
		if inner == 1 {
			kernel.Spread(out, in[0], times)
			return
		}
		for i := range outer {
			dst := out[i*times*inner:][:times*inner]
			for done := copy(dst, in[0][i*inner:][:inner]); done < len(dst); {
				done += copy(dst[done:], dst[:done])
			}
		}
	}
	return apply(op{name: "Broadcast", forward: forward,
		backward: func(_, g *Node) []*Node { return []*Node{g.Sum(axis)} }}, n.resized(axis, times), n)
}

// Broadcast stretches n to a shape, by NumPy's rules.
func (n *Node) Broadcast(shape ...int) *Node {
	if len(shape) < len(n.shape) {
		failf("cannot broadcast shape %v to %v", n.shape, shape)
	}
	out := n.ranked(len(shape))
	for axis, length := range slices.Backward(shape) {
		if out.shape[axis] == 1 && length != 1 {
			out = out.repeat(axis, length)
		} else if out.shape[axis] != length {
			failf("cannot broadcast shape %v to %v", n.shape, shape)
		}
	}
	return out
}

// Slice returns the positions from ≤ i < to along an axis, which always stays.
func (n *Node) Slice(axis, from, to int) *Node {
	outer, length, inner := n.around(axis)
	if from < 0 || to > length || from >= to {
		failf("cannot slice [%d, %d) from axis %d of shape %v", from, to, axis, n.shape)
	}
	width := (to - from) * inner
	forward := func(out []float32, in [][]float32) {
		for i := range outer {
			copy(out[i*width:][:width], in[0][(i*length+from)*inner:])
		}
	}
	return apply(op{name: "Slice", forward: forward, backward: func(_, g *Node) []*Node {
		parts := []*Node{g}
		if from > 0 {
			parts = slices.Insert(parts, 0, n.graph.Full(0, n.resized(axis, from)...))
		}
		if to < length {
			parts = append(parts, n.graph.Full(0, n.resized(axis, length-to)...))
		}
		return []*Node{Concat(axis, parts...)}
	}}, n.resized(axis, to-from), n)
}

// Concat joins tensors along an axis.
func Concat(axis int, parts ...*Node) *Node {
	if len(parts) == 0 {
		failf("Concat has no parts")
	}
	parts = slices.Clone(parts)
	outer, _, _ := parts[0].around(axis)
	length := 0
	for _, p := range parts {
		if !slices.Equal(p.resized(axis, 1), parts[0].resized(axis, 1)) {
			failf("cannot join shapes %v and %v along axis %d", parts[0].shape, p.shape, axis)
		}
		length += p.Dim(axis)
	}
	forward := func(out []float32, in [][]float32) {
		for i := range outer {
			for _, src := range in {
				width := len(src) / outer
				out = out[copy(out, src[i*width:][:width]):]
			}
		}
	}
	return apply(op{name: "Concat", forward: forward, backward: func(_, g *Node) (grads []*Node) {
		from := 0
		for _, p := range parts {
			grads = append(grads, g.Slice(axis, from, from+p.Dim(axis)))
			from += p.Dim(axis)
		}
		return grads
	}}, parts[0].resized(axis, length), parts...)
}
