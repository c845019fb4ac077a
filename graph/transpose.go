package graph

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Transpose reorders the axes: axis i of the result is axis perm[i] of n. With no
// arguments it swaps the last two. Bound weights that are so swapped, and that only
// MatMul and Linear read, are never copied.
func (n *Node) Transpose(perm ...int) *Node {
	rank := len(n.shape)
	swap := count(rank)
	slices.Reverse(swap[max(0, rank-2):])
	if len(perm) == 0 {
		perm = swap
	}
	order := make([]int, len(perm))
	for i, axis := range perm {
		order[i] = n.axis(axis)
	}
	if !slices.Equal(slices.Sorted(slices.Values(order)), count(rank)) {
		failf("Transpose needs each axis of shape %v once, not %v", n.shape, perm)
	}
	shape, from, inverse, own := make([]int, rank), make([]int, rank), make([]int, rank), steps(n.shape)
	for i, axis := range order {
		shape[i], from[i], inverse[axis] = n.shape[axis], own[axis], i
	}
	lengths, joined := merged(shape, from)
	if len(lengths) < 2 {
		return n.Reshape(shape...)
	}
	return apply(op{name: "Transpose", forward: permuting(lengths, joined[0]), swaps: slices.Equal(order, swap),
		backward: func(_, g *Node) []*Node { return []*Node{g.Transpose(inverse...)} }}, shape, n)
}

// count returns 0, 1, …, n − 1.
func count(n int) []int {
	out := make([]int, n)
	for i := range out {
		out[i] = i
	}
	return out
}

// permuting returns the function that fills a tensor of the given lengths, by those steps in its input.
func permuting(lengths, from []int) func(out []float32, in [][]float32) {
	last := len(lengths) - 1
	inner := slices.Index(from, 1) // the input's last axis
	if inner == last {
		rows, cols := lengths[last-1], lengths[last]
		return func(out []float32, in [][]float32) {
			for block := 0; len(out) > 0; block++ {
				src := in[0][offset(block, lengths[:last-1], from):]
				for r := range rows {
					out = out[copy(out, src[r*from[last-1]:][:cols]):]
				}
			}
		}
	}
	to, others := steps(lengths), slices.Clone(lengths)
	others[inner], others[last] = 1, 1
	return func(out []float32, in [][]float32) {
		for block := range size(others) {
			dst := kernel.View{Data: out[offset(block, others, to):], Stride: to[inner]}
			src := kernel.View{Data: in[0][offset(block, others, from):], Stride: from[last]}
			kernel.Transpose(dst, src, lengths[last], lengths[inner])
		}
	}
}

// skipTransposes finds the transposes of bound weights whose every reader is a product, which can
// read the weights themselves. It is done once the graph is whole, so the node keeps its gradient.
func (g *Graph) skipTransposes(uses map[*value]int) {
	factors := map[*value]int{}
	for _, v := range g.values {
		if uses[v] == 0 || v.op == nil || !v.op.multiplies {
			continue
		}
		for _, in := range v.op.inputs[:2] {
			if in.op != nil && in.op.swaps && slices.Equal(in.Shape()[len(in.shape)-2:], in.dims[len(in.dims)-2:]) {
				factors[in.value]++
			}
		}
	}
	for v, readers := range factors {
		if weights := v.op.inputs[0].data; weights != nil && readers == uses[v] {
			v.op.skipped, v.op.forward = true, func([]float32, [][]float32) {}
			v.op.data, v.op.result = weights, dense(v.op.shape, weights)
		}
	}
}
