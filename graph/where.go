package graph

import "sync"

// Greater returns 1 where n > m, and 0 elsewhere. Like GreaterOrEqual and Equal, it
// broadcasts, gives 0 if either side is NaN, and passes no gradient.
func (n *Node) Greater(m *Node) *Node { return compare("Greater", n, m, 1, 0) }

// GreaterOrEqual returns 1 where n ≥ m, and 0 elsewhere.
func (n *Node) GreaterOrEqual(m *Node) *Node { return compare("GreaterOrEqual", n, m, 1, 1) }

// Equal returns 1 where n = m, and 0 elsewhere.
func (n *Node) Equal(m *Node) *Node { return compare("Equal", n, m, 0, 1) }

// compare returns greater where n > m, equal where n = m, and 0 elsewhere.
func compare(name string, n, m *Node, greater, equal float32) *Node {
	forward := func(out []float32, in [][]float32) {
		for i, a := range in[0] {
			switch b := in[1][i]; {
			case a > b:
				out[i] = greater
			case a == b:
				out[i] = equal
			default:
				out[i] = 0
			}
		}
	}
	in := expanded(name, n, m)
	return apply(op{name: name, forward: forward, backward: noGradient}, in[0].shape, in...)
}

// not returns 1 where n is 0, and 0 elsewhere.
func (n *Node) not() *Node { return n.Equal(n.graph.Full(0, 1)) }

// Where returns a where condition is not 0, and b where it is. The three broadcast.
//
// An infinity or a NaN in the branch not taken reaches neither the result nor its gradient. That
// holds back through the branch's elementwise ops, for tensors as large as the result:
// Where(x > 0, √x, 0) has the gradient 0 at a negative x, not 0·NaN.
func Where(condition, a, b *Node) *Node {
	in := expanded("Where", a, b, condition)
	forward := func(out []float32, in [][]float32) {
		for i, c := range in[2] {
			if c != 0 {
				out[i] = in[0][i]
			} else {
				out[i] = in[1][i]
			}
		}
	}
	gates := sync.OnceValue(func() []*Node { return []*Node{in[2], in[2].not()} })
	return apply(op{name: "Where", forward: forward, pointwise: true, gates: gates,
		backward: func(_, g *Node) []*Node { return []*Node{g.only(gates()[0]), g.only(gates()[1])} }}, in[0].shape, in...)
}

// only returns n where gate, which is of its size, is not 0, and 0 elsewhere.
func (n *Node) only(gate *Node) *Node {
	forward := func(out []float32, in [][]float32) {
		copy(out, in[0])
		for i, open := range in[1] {
			if open == 0 {
				out[i] = 0
			}
		}
	}
	return apply(op{name: "the gradient of Where", forward: forward, pointwise: true,
		gates:    func() []*Node { return []*Node{gate} },
		backward: func(_, g *Node) []*Node { return []*Node{g.only(gate)} }}, n.shape, n, gate)
}

// gated follows a gate from o's output to input i, whose gradient is term. A gate is 0 where the result has no
// use for an element, so that its gradient is 0 whatever the slopes are. It returns the gradient and the input's gate.
func (o *op) gated(i int, term, gate *Node) (_, inputGate *Node) {
	if !o.pointwise || size(term.shape) != size(o.out.shape) {
		return term, nil
	}
	if o.gates == nil {
		if gate != nil {
			term = term.only(gate)
		}
		return term, gate
	}
	own := o.gates()[i]
	if gate != nil {
		own = own.only(gate)
	}
	return term, own
}

// eitherGate returns the gate of a sum of two gradients. nil is open everywhere.
func eitherGate(a, b *Node) *Node {
	switch {
	case a == nil || b == nil:
		return nil
	case a.value == b.value:
		return a
	}
	return a.Abs().Add(b.Abs().Reshape(a.shape...))
}
