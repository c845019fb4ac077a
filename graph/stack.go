package graph

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// FiLMLayer holds the arguments of [Node.Linear] and of the [Node.FiLM] that follows it.
type FiLMLayer struct{ Weight, Bias, Scale, Shift *Node }

// FiLMStack passes the rows of n through the layers, and then through Linear(weight, bias).
// It is no more than those calls, except that [Divergence] knows the result.
func (n *Node) FiLMStack(layers []FiLMLayer, weight, bias *Node) *Node {
	inputs := []*Node{n}
	for _, l := range layers {
		inputs = append(inputs, l.Weight, l.Bias, l.Scale, l.Shift)
	}
	inputs = append(inputs, weight, bias)
	y := stacked(inputs)
	y.op.stack = inputs
	return y
}

// stacked is FiLMStack for a list of its arguments.
func stacked(in []*Node) *Node {
	h, rest := in[0], in[1:]
	for ; len(rest) > 2; rest = rest[4:] {
		h = h.Linear(rest[0], rest[1]).FiLM(rest[2], rest[3])
	}
	return h.Linear(rest[0], rest[1])
}

// Beyond these, a stack's weights or tangents outgrow the caches, and separate products do better.
const widestStack, mostTangents = 256, 16

// Divergence returns y again, and Σᵢ ∂yᵢ/∂xᵢ for each row, from a single op. That takes a y which
// is x.FiLMStack(…) with one row of scales. For any other it returns nil: use a [VJP] for each axis.
func Divergence(y, x *Node) (value, divergence *Node) {
	widths := stackWidths(y, x)
	if widths == nil {
		return nil, nil
	}
	values := size(x.shape)
	var stack *kernel.Stack
	layers := make([]kernel.StackLayer, len(widths)-1)
	forward := func(out []float32, in [][]float32) {
		if stack == nil || !stack.Current() {
			stack = kernel.NewStack(widths)
		}
		for i := range layers {
			l := in[1+4*i:]
			layers[i] = kernel.StackLayer{Weight: l[0], Bias: l[1]}
			if len(l) > 2 {
				layers[i].Scale, layers[i].Shift = l[2], l[3]
			}
		}
		stack.Load(layers)
		stack.Evaluate(out[:values], out[values:], in[0])
	}
	both := Fuse("FiLMStackDivergence", forward, stackedWithTrace, y.op.stack...)
	return both.Slice(0, 0, values).Reshape(x.shape...), both.Slice(0, values, both.Dim(0))
}

// stackedWithTrace is the twin of kernel.Stack: all the stack's values, and then the trace of each row's Jacobian.
func stackedWithTrace(in []*Node) *Node {
	x, y := in[0], stacked(in)
	d := x.Dim(1)
	var diagonal []*Node
	for axis := range d {
		diagonal = append(diagonal, Grad(y.Slice(1, axis, axis+1), x)[0].Slice(1, axis, axis+1))
	}
	return Concat(0, y.Reshape(-1), Concat(1, diagonal...).Sum(1))
}

// stackWidths returns the widths from x to y, or nil unless kernel.Stack can take their divergence.
func stackWidths(y, x *Node) []int {
	if y.op == nil || len(y.op.stack) <= 3 || len(x.shape) != 2 || x.Dim(1) > mostTangents {
		return nil
	}
	first, rest := y.op.stack[0], y.op.stack[1:]
	if first.value != x.value || !slices.Equal(first.shape, x.shape) || !slices.Equal(y.shape, x.shape) {
		return nil
	}
	widths := []int{x.Dim(1)}
	for i, in := range rest {
		if in == nil || in.DependsOn(x) {
			return nil
		}
		isWeight := i%4 == 0
		if isWeight {
			widths = append(widths, in.Dim(-1))
		}
		if in.Dim(-1) > widestStack || isWeight && len(in.shape) != 2 || !isWeight && size(in.shape) != in.Dim(-1) {
			return nil
		}
	}
	return widths
}
