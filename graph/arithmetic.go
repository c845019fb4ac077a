package graph

import (
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// align gives the nodes one rank, and returns the shape that they broadcast to.
func align(name string, nodes []*Node) (aligned []*Node, shape []int) {
	for _, n := range nodes {
		for len(shape) < len(n.shape) {
			shape = append(shape, 1)
		}
	}
	for _, n := range nodes {
		n = n.Reshape(append(slices.Repeat([]int{1}, len(shape)-len(n.shape)), n.shape...)...)
		for i, d := range n.shape {
			if d != 1 && shape[i] != 1 && d != shape[i] {
				failf("%s cannot broadcast shape %v with %v", name, nodes[0].shape, nodes[len(aligned)].shape)
			}
			shape[i] = max(shape[i], d)
		}
		aligned = append(aligned, n)
	}
	return aligned, shape
}

// lanewise applies a kernel to its broadcast inputs. backward returns
// gradients in the output's shape, and lanewise sums them to the inputs'.
// An input that repeats only over the second last axis is never expanded.
func lanewise(o op, k kernel.Op, inputs ...*Node) *Node {
	inputs, shape := align(o.name, inputs)
	rows, cols := 1, size(shape)
	repeated := make([]bool, len(inputs))
	last := len(shape) - 1
	for i, in := range inputs {
		switch {
		case slices.Equal(in.shape, shape):
		case last > 0 && shape[last]%kernel.Lanes == 0 && !in.graph.stock &&
			in.shape[last] == shape[last] && slices.Equal(in.shape[:last-1], shape[:last-1]):
			repeated[i], rows, cols = true, shape[last-1], shape[last]
		default:
			inputs[i] = in.Broadcast(shape...)
		}
	}
	views := make([]kernel.View, len(inputs))
	o.forward = func(out []float32, in [][]float32) {
		for block := range len(out) / (rows * cols) {
			for i := range views {
				if repeated[i] {
					views[i] = kernel.View{Data: in[i][block*cols:]}
				} else {
					views[i] = kernel.View{Data: in[i][block*rows*cols:], Stride: cols}
				}
			}
			kernel.MapRows(k, rows, cols, kernel.View{Data: out[block*rows*cols:], Stride: cols}, kernel.View{}, views...)
		}
	}
	backward := o.backward
	o.backward = func(out, g *Node) []*Node {
		grads := backward(out, g)
		for i := range grads {
			if repeated[i] {
				grads[i] = grads[i].Sum(-2)
			}
		}
		return grads
	}
	return apply(o, shape, inputs...)
}

// Add returns n + m. Like Sub, Mul and Div, it broadcasts as NumPy does.
func (n *Node) Add(m *Node) *Node {
	return lanewise(op{name: "Add", stock: stockBinary(gorgonia.Add),
		backward: func(_, g *Node) []*Node { return []*Node{g, g} }}, kernel.Add, n, m)
}

// Sub returns n − m.
func (n *Node) Sub(m *Node) *Node {
	return lanewise(op{name: "Sub", stock: stockBinary(gorgonia.Sub),
		backward: func(_, g *Node) []*Node { return []*Node{g, g.Neg()} }}, kernel.Sub, n, m)
}

// Mul returns the elementwise product of n and m.
func (n *Node) Mul(m *Node) *Node {
	if !n.graph.stock && len(m.shape) <= len(n.shape) && size(m.shape) < size(n.shape) && m.leads(n) {
		return n.mulVectors(m)
	}
	return lanewise(op{name: "Mul", stock: stockBinary(gorgonia.HadamardProd),
		backward: func(_, g *Node) []*Node { return []*Node{g.Mul(m), g.Mul(n)} }}, kernel.Mul, n, m)
}

// Div returns n / m.
func (n *Node) Div(m *Node) *Node {
	return lanewise(op{name: "Div", stock: stockBinary(gorgonia.HadamardDiv), backward: func(out, g *Node) []*Node {
		ratio := g.Div(m)
		return []*Node{ratio, ratio.Mul(out).Neg()}
	}}, kernel.Div, n, m)
}

// Affine returns scale·n + shift.
func (n *Node) Affine(scale, shift float64) *Node {
	k := []float32{float32(scale), float32(shift)}
	return apply(op{name: "Affine", forward: mapping(kernel.Affine, k...), stock: stockAffine(k[0], k[1]),
		backward: func(_, g *Node) []*Node {
			if scale == 1 {
				return []*Node{g}
			}
			return []*Node{g.Scale(scale)}
		}}, n.shape, n)
}

// Scale returns c·n.
func (n *Node) Scale(c float64) *Node { return n.Affine(c, 0) }

// Neg returns −n.
func (n *Node) Neg() *Node { return n.Affine(-1, 0) }

// AddScaled returns n + c·m in one pass. n and m have one shape. c has one
// element, or their shape with some last axes of length 1.
func (n *Node) AddScaled(c, m *Node) *Node {
	if !c.leads(n) || !slices.Equal(n.shape, m.shape) {
		failf("AddScaled needs two tensors of one shape and a scalar, or one for each vector, not %v, %v and %v",
			n.shape, m.shape, c.shape)
	}
	if size(c.shape) == 1 {
		c = c.Reshape(1)
	}
	return apply(op{name: "AddScaled",
		forward:  func(out []float32, in [][]float32) { kernel.AddScaledRows(out, in[1], in[0], in[2]) },
		backward: func(_, g *Node) []*Node { return []*Node{g, g.Mul(m).sumTo(c), g.Mul(c)} },
	}, n.shape, n, c, m)
}

func mapping(k kernel.Op, scalars ...float32) func([]float32, [][]float32) {
	return func(out []float32, in [][]float32) { kernel.Map(k, out, scalars, in...) }
}
