package graph

import (
	"cmp"
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Pick is Lookup in each of some tables. It takes n [tables, rows, width] and indices [tables, k]
// to [tables, k, width]. It and SumInto are each other's gradient.
func (n *Node) Pick(indices *Node) *Node {
	if len(n.shape) != 3 || len(indices.shape) != 2 || n.shape[0] != indices.shape[0] {
		failf("Pick cannot take indices of shape %v from shape %v", indices.shape, n.shape)
	}
	rows, width, k := n.shape[1], n.shape[2], indices.shape[1]
	forward := func(out []float32, in [][]float32) {
		for j, index := range in[1] {
			copy(out[j*width:], in[0][(j/k*rows+rowOf(index, rows))*width:][:width])
		}
	}
	return apply(op{name: "Pick", forward: forward,
		backward: func(_, g *Node) []*Node { return []*Node{g.SumInto(indices, rows)} }}, []int{n.shape[0], k, width}, n, indices)
}

// SumInto adds each row of n [tables, k, width] to the row that indices [tables, k] names,
// in zeros of the shape [tables, rows, width].
func (n *Node) SumInto(indices *Node, rows int) *Node {
	if len(n.shape) != 3 || !slices.Equal(n.shape[:2], indices.shape) {
		failf("SumInto cannot place shape %v by indices of shape %v", n.shape, indices.shape)
	}
	k, width := n.shape[1], n.shape[2]
	forward := func(out []float32, in [][]float32) {
		clear(out)
		for j, index := range in[1] {
			row := out[(j/k*rows+rowOf(index, rows))*width:][:width]
			kernel.Map(kernel.Add, row, nil, row, in[0][j*width:])
		}
	}
	return apply(op{name: "SumInto", forward: forward,
		backward: func(_, g *Node) []*Node { return []*Node{g.Pick(indices)} }}, []int{n.shape[0], rows, width}, n, indices)
}

// Order returns the positions along the last axis from that of the largest element to that of the smallest.
// A NaN comes first, and equal elements keep their order. No gradient passes.
func (n *Node) Order() *Node {
	length := n.Dim(-1)
	if length > 1<<24 {
		failf("Order cannot number %d positions in float32", length)
	}
	forward := func(out []float32, in [][]float32) {
		for first := 0; first < len(out); first += length {
			order, x := out[first:][:length], in[0][first:]
			for i := range order {
				order[i] = float32(i)
			}
			slices.SortFunc(order, func(i, j float32) int { return cmp.Or(cmp.Compare(-x[int(i)], -x[int(j)]), cmp.Compare(i, j)) })
		}
	}
	return apply(op{name: "Order", forward: forward, backward: noGradient}, n.shape, n)
}
