package graph

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// MatMul returns the matrix product of n, [..., rows, in], and w, [..., in, out]. As in NumPy,
// the leading axes broadcast, and a vector is one row of n or one column of w, whose axis the result lacks.
func (n *Node) MatMul(w *Node) *Node {
	switch {
	case len(w.shape) == 1:
		y := n.MatMul(w.Reshape(-1, 1))
		return y.Reshape(y.without(-1)...)
	case n.Dim(-1) != w.Dim(-2):
		failf("cannot multiply matrices of shapes %v and %v", n.shape, w.shape)
	case len(w.shape) == 2:
		return product(n.Reshape(-1, n.Dim(-1)), w, nil, false, false).Reshape(n.resized(-1, w.Dim(-1))...)
	case len(n.shape) == 1:
		y := n.Reshape(1, -1).MatMul(w)
		return y.Reshape(y.without(-2)...)
	}
	factors, batch := align("MatMul", []*Node{n, w}, 2)
	if size(w.shape) == w.Dim(-2)*w.Dim(-1) {
		return factors[0].MatMul(w.Reshape(-1, w.Dim(-1)))
	}
	for i, f := range factors {
		factors[i] = f.Broadcast(slices.Concat(batch, f.shape[len(batch):])...)
	}
	return product(factors[0], factors[1], nil, false, false)
}

// Linear returns n·w + bias, where bias has shape [out] or is nil. For weights
// in PyTorch's layout, [out, in], pass w.Transpose().
func (n *Node) Linear(w, bias *Node) *Node {
	if bias == nil {
		return n.MatMul(w)
	}
	if len(bias.shape) != 1 || bias.shape[0] != w.Dim(-1) {
		failf("a bias of shape %v does not fit weights of shape %v", bias.shape, w.shape)
	}
	if n.graph.stock || len(w.shape) != 2 {
		return n.MatMul(w).Add(bias)
	}
	return product(n.Reshape(-1, n.Dim(-1)), w, bias, false, false).Reshape(n.resized(-1, w.Dim(-1))...)
}

// product multiplies the matrices of a and b, or their transposes, and adds bias if there is
// one: a row, or a whole result. a and b have the same leading axes.
func product(a, b, bias *Node, transposeA, transposeB bool) *Node {
	m, k := a.sides(transposeA)
	depth, n := b.sides(transposeB)
	if depth != k {
		failf("cannot multiply matrices of shapes %v and %v", a.shape, b.shape)
	}
	shape := append(a.Shape()[:len(a.shape)-2], m, n)
	o := op{name: "MatMul", multiplies: true}
	var kept keptPack
	var last lastRow
	o.forward = func(out []float32, in [][]float32) {
		var packed *kernel.Packed
		if len(out) == m*n && !a.operand(nil, transposeA).Transposed {
			packed = kept.of(b, b.operand(in[1], transposeB), k, n)
		}
		for i := range len(out) / (m * n) {
			var start kernel.View
			if bias != nil && len(bias.shape) == 1 {
				start.Data = in[2]
			} else if bias != nil {
				start = kernel.View{Data: in[2][i*m*n:], Stride: n}
			}
			switch {
			case packed == nil:
				kernel.Gemm(out[i*m*n:], a.operand(in[0][i*m*k:], transposeA), b.operand(in[1][i*k*n:], transposeB), start, m, n, k)
			case m == 1:
				last.multiply(a.graph.during, out, in[0], packed, start)
			default:
				a.graph.during.multiply(out, in[0], packed, start, m, n, k)
			}
		}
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
		return apply(o, shape, a, b, bias)
	}
	o.plus = func(sum *Node) *Node { return product(a, b, sum.Reshape(shape...), transposeA, transposeB) }
	if len(shape) == 2 {
		o.stock = stockProduct(transposeA, transposeB)
	}
	return apply(o, shape, a, b)
}

// sides returns the rows and columns of n's matrices, or of their transposes.
func (n *Node) sides(transposed bool) (rows, cols int) {
	if transposed {
		return n.Dim(-1), n.Dim(-2)
	}
	return n.Dim(-2), n.Dim(-1)
}

// operand describes a matrix of n to the kernel. A transpose that was skipped is still to be done.
func (n *Node) operand(data []float32, transposed bool) kernel.Operand {
	skipped := n.op != nil && n.op.skipped
	return kernel.Operand{Data: data, Transposed: transposed != skipped}
}
