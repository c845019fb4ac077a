package graph

import "github.com/sriw-flow/sriw/internal/kernel"

// MatMul returns the matrix product of n, [rows, in], and w, [in, out].
func (n *Node) MatMul(w *Node) *Node { return product(n, w, nil, false, false) }

// Linear returns n·w + bias, where bias has shape [out].
func (n *Node) Linear(w, bias *Node) *Node {
	if len(bias.shape) != 1 || bias.shape[0] != w.Dim(-1) {
		failf("a bias of shape %v does not fit weights of shape %v", bias.shape, w.shape)
	}
	if n.graph.stock {
		return n.MatMul(w).Add(bias)
	}
	return product(n, w, bias, false, false)
}

// product multiplies a and b, or their transposes, and adds bias if there is
// one: a row, or a whole matrix.
func product(a, b, bias *Node, transposeA, transposeB bool) *Node {
	sides := func(n *Node, transposed bool) (rows, cols int) {
		if len(n.shape) != 2 {
			failf("a matrix product needs matrices, not shapes %v and %v", a.shape, b.shape)
		}
		if transposed {
			return n.shape[1], n.shape[0]
		}
		return n.shape[0], n.shape[1]
	}
	m, k := sides(a, transposeA)
	depth, n := sides(b, transposeB)
	if depth != k {
		failf("cannot multiply matrices of shapes %v and %v", a.shape, b.shape)
	}
	o := op{name: "MatMul"}
	o.forward = func(out []float32, in [][]float32) {
		var start kernel.View
		if bias != nil {
			start = kernel.View{Data: in[2], Stride: n * (len(bias.shape) - 1)}
		}
		kernel.Gemm(out, kernel.Operand{Data: in[0], Transposed: transposeA}, kernel.Operand{Data: in[1], Transposed: transposeB}, start, m, n, k)
	}
	o.backward = func(_, g *Node) []*Node {
		grads := make([]*Node, 2)
		if transposeA {
			grads[0] = product(b, g, nil, transposeB, true)
		} else {
			grads[0] = product(g, b, nil, false, !transposeB)
		}
		if transposeB {
			grads[1] = product(g, a, nil, true, transposeA)
		} else {
			grads[1] = product(a, g, nil, !transposeA, false)
		}
		if bias != nil && len(bias.shape) == 1 {
			return append(grads, g.Sum(0))
		} else if bias != nil {
			return append(grads, g)
		}
		return grads
	}
	if bias != nil {
		return apply(o, []int{m, n}, a, b, bias)
	}
	o.plus = func(sum *Node) *Node { return product(a, b, sum.Reshape(m, n), transposeA, transposeB) }
	o.stock = stockProduct(transposeA, transposeB)
	return apply(o, []int{m, n}, a, b)
}
