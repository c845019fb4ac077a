package graph

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// View is a tensor that lies within another, as slices and transposes of it do.
// Its element at an index is number Offset + Σ index·step of those of Of. The last step is 1.
type View struct {
	Of           *Node
	Offset       int
	Shape, Steps []int
}

func (v View) check() {
	last := len(v.Shape) - 1
	if last < 0 || len(v.Steps) != len(v.Shape) || v.Steps[last] != 1 || v.Offset < 0 || slices.Min(v.Steps) < 0 ||
		slices.Max(v.Steps) > size(v.Of.shape) || v.Offset+offset(size(v.Shape)-1, v.Shape, v.Steps) >= size(v.Of.shape) {
		failf("a view of shape %v, from %d by the steps %v, does not lie in shape %v", v.Shape, v.Offset, v.Steps, v.Of.shape)
	}
}

// rows calls f with the place of each row in the view, and in the tensor that holds it.
func (v View) rows(f func(own, within, length int)) {
	last := len(v.Shape) - 1
	for row := range size(v.Shape[:last]) {
		f(row*v.Shape[last], v.Offset+offset(row, v.Shape[:last], v.Steps), v.Shape[last])
	}
}

// read copies the view out of n, which has the size of v.Of.
func (v View) read(n *Node) *Node {
	forward := func(out []float32, in [][]float32) {
		v.rows(func(own, within, length int) { copy(out[own:][:length], in[0][within:]) })
	}
	return apply(op{name: "View", forward: forward, backward: func(_, g *Node) []*Node { return []*Node{v.spread(g)} }}, v.Shape, n)
}

// spread is the transpose of read.
func (v View) spread(n *Node) *Node {
	forward := func(out []float32, in [][]float32) {
		clear(out)
		v.rows(func(own, within, length int) {
			kernel.Map(kernel.Add, out[within:][:length], nil, out[within:], in[0][own:])
		})
	}
	backward := func(_, g *Node) []*Node { return []*Node{v.read(g)} }
	return apply(op{name: "the gradient of View", forward: forward, backward: backward}, v.Of.shape, n)
}
