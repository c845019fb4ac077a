package graph

import (
	"slices"

	"gorgonia.org/gorgonia"
)

// Grad returns the gradients of the sum of y's elements with respect to each of xs.
func Grad(y *Node, xs ...*Node) []*Node {
	return VJP(y, y.graph.Full(1, y.shape...), xs...)
}

// VJP returns the vector-Jacobian products cotangentᵀ·∂y/∂x. Each x may be any
// node, and gets zeros if y does not depend on it. A graph may be differentiated
// many times. A gradient may be differentiated again, except through
// PairDistances, LogDet and PairLogDet, where the attempt is an error.
func VJP(y, cotangent *Node, xs ...*Node) []*Node {
	if !slices.Equal(y.shape, cotangent.shape) {
		failf("the cotangent has shape %v, and the output %v", cotangent.shape, y.shape)
	}
	grads := backpropagate(y, cotangent, xs, 0)
	for i, x := range xs {
		if grads[i] == nil {
			grads[i] = y.graph.Full(0, x.shape...)
		}
	}
	return grads
}

// backpropagate calls SymDiff on the ops from y back to value number first.
// Gorgonia's own Backpropagate keeps gradients on the nodes, which spoils any
// second call; this keeps them in a map of its own.
func backpropagate(y, cotangent *Node, xs []*Node, first int) []*Node {
	g := y.graph
	depends := map[*value]bool{}
	for _, x := range append([]*Node{cotangent}, xs...) {
		if x.graph != g {
			failf("a gradient mixes nodes of two graphs")
		}
	}
	for _, x := range xs {
		depends[x.value] = true
	}
	var path []*value
	for _, v := range g.values[first:max(first, y.id+1)] {
		if v.op != nil && slices.ContainsFunc(v.op.inputs, func(in *Node) bool { return depends[in.value] }) {
			depends[v], path = true, append(path, v)
		}
	}
	grads := map[*value]*Node{y.value: cotangent}
	gates := map[*value]*Node{}
	for _, v := range slices.Backward(path) {
		if grads[v] == nil {
			continue
		}
		raws := make(gorgonia.Nodes, len(v.op.inputs))
		for i, in := range v.op.inputs {
			raws[i] = in.raw
		}
		for i, raw := range must(v.raw.Op().(gorgonia.SDOp).SymDiff(raws, v.raw, grads[v].raw)) {
			in := v.op.inputs[i]
			if raw == nil || !depends[in.value] {
				continue
			}
			term, gate := v.op.gated(i, &Node{g.byRaw[raw], in.dims}, gates[v])
			if grads[in.value] != nil {
				gate = eitherGate(gate, gates[in.value])
			}
			gates[in.value] = gate
			if sum := grads[in.value]; sum != nil && term.op != nil && term.op.plus != nil && !g.stock {
				term = term.op.plus(sum)
			} else if sum != nil {
				term = term.Add(sum.Reshape(in.dims...))
			}
			grads[in.value] = term
		}
	}
	out := make([]*Node, len(xs))
	for i, x := range xs {
		if grad := grads[x.value]; grad != nil {
			out[i] = grad.Reshape(x.shape...)
		}
	}
	return out
}

// StopGradient returns n's value as a constant: no gradient passes through it.
func (n *Node) StopGradient() *Node {
	return apply(op{name: "StopGradient", forward: copyInput, backward: noGradient}, n.shape, n)
}

func copyInput(out []float32, in [][]float32) { copy(out, in[0]) }
func noGradient(_, _ *Node) []*Node           { return nil }

// DependsOn reports whether n is computed from x.
func (n *Node) DependsOn(x *Node) bool { return n.graph.uses([]*Node{n})[x.value] > 0 }
