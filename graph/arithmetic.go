package graph

import (
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Add returns n + m. Like Sub, Mul and Div, it broadcasts as NumPy does.
func (n *Node) Add(m *Node) *Node {
	if c := n.perVector(m); c != nil {
		return n.addVectors(c[0])
	}
	if c := m.perVector(n); c != nil {
		return m.addVectors(c[0])
	}
	return lanewise(op{name: "Add", stock: stockBinary(gorgonia.Add),
		backward: func(_, g *Node) []*Node { return []*Node{g, g} }}, kernel.Add, n, m)
}

func (n *Node) addVectors(c *Node) *Node {
	return n.byVector(op{name: "Add", backward: func(_, g *Node) []*Node { return []*Node{g, g.sumTo(c)} }}, kernel.Shift, c)
}

// Sub returns n − m.
func (n *Node) Sub(m *Node) *Node {
	if c := n.perVector(m); c != nil {
		return n.addVectors(c[0].Neg())
	}
	if c := m.perVector(n); c != nil {
		return m.MulAdd(n.graph.Full(-1, 1), c[0])
	}
	return lanewise(op{name: "Sub", stock: stockBinary(gorgonia.Sub),
		backward: func(_, g *Node) []*Node { return []*Node{g, g.Neg()} }}, kernel.Sub, n, m)
}

// Mul returns the elementwise product of n and m.
func (n *Node) Mul(m *Node) *Node {
	if c := n.perVector(m); c != nil {
		return n.mulVectors(c[0])
	}
	if c := m.perVector(n); c != nil {
		return m.mulVectors(c[0])
	}
	return lanewise(op{name: "Mul", stock: stockBinary(gorgonia.HadamardProd),
		backward: func(_, g *Node) []*Node { return []*Node{g.Mul(m), g.Mul(n)} }}, kernel.Mul, n, m)
}

func (n *Node) mulVectors(c *Node) *Node {
	return n.byVector(op{name: "Mul",
		backward: func(_, g *Node) []*Node { return []*Node{g.Mul(c), g.Mul(n).sumTo(c)} }}, kernel.Scale, c)
}

// Div returns n / m.
func (n *Node) Div(m *Node) *Node {
	if c := n.perVector(m); c != nil {
		return n.byVector(op{name: "Div", backward: func(out, g *Node) []*Node {
			ratio := g.Div(c[0])
			return []*Node{ratio, ratio.Mul(out).sumTo(c[0]).Neg()}
		}}, kernel.DivBy, c[0])
	}
	return lanewise(op{name: "Div", stock: stockBinary(gorgonia.HadamardDiv), backward: func(out, g *Node) []*Node {
		ratio := g.Div(m)
		return []*Node{ratio, ratio.Mul(out).Neg()}
	}}, kernel.Div, n, m)
}

// MulAdd returns n·scale + shift in one pass. The three broadcast.
func (n *Node) MulAdd(scale, shift *Node) *Node {
	if n.graph.stock {
		return n.Mul(scale).Add(shift)
	}
	c := n.perVector(scale, shift)
	if c == nil {
		return lanewise(op{name: "MulAdd", backward: func(_, g *Node) []*Node { return []*Node{g, g.Mul(scale), g.Mul(n)} }},
			kernel.AddProduct, shift, n, scale)
	}
	forward := func(out []float32, in [][]float32) {
		s := borrow()
		defer s.release()
		pairs := s.take(2 * len(in[1]))
		for i, factor := range in[1] {
			pairs[2*i], pairs[2*i+1] = factor, in[2][i]
		}
		kernel.MapByRow(kernel.Affine, out, pairs, in[0])
	}
	return apply(op{name: "MulAdd", forward: forward, pointwise: true, backward: func(_, g *Node) []*Node {
		return []*Node{g.Mul(c[0]), g.Mul(n).sumTo(c[0]), g.sumTo(c[1])}
	}}, n.shape, n, c[0], c[1])
}

// Affine returns scale·n + shift.
func (n *Node) Affine(scale, shift float64) *Node {
	k := []float32{float32(scale), float32(shift)}
	return apply(op{name: "Affine", forward: mapping(kernel.Affine, k...), stock: stockAffine(k[0], k[1]), pointwise: true,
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
	return apply(op{name: "AddScaled", pointwise: true,
		forward:  func(out []float32, in [][]float32) { kernel.AddScaledRows(out, in[1], in[0], in[2]) },
		backward: func(_, g *Node) []*Node { return []*Node{g, g.Mul(m).sumTo(c), g.Mul(c)} },
	}, n.shape, n, c, m)
}

func mapping(k kernel.Op, scalars ...float32) func([]float32, [][]float32) {
	return func(out []float32, in [][]float32) { kernel.Map(k, out, scalars, in...) }
}
