package trace

import (
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
)

// Map applies a function to each element. Constants go through exact, if there is one, and so are rounded only once.
func (x *Tensor) Map(name string, exact func(float64) float64, f func(*graph.Node) *graph.Node) *Tensor {
	if !x.Constant() || exact == nil {
		return Apply(Op{Name: name, Shape: x.Shape, Build: func(in []*graph.Node) *graph.Node { return f(in[0]) }}, x)
	}
	out := x.trace.Zeros(x.Type, x.Shape...)
	for i := range x.Size() {
		out.Set(i, exact(x.At(i)))
	}
	return out
}

// Rule is a function of two elements, stated for each kind of operand.
type Rule struct {
	Name  string
	Int   func(a, b int64) int64
	Float func(a, b float64) float64
	Node  func(a, b *graph.Node) *graph.Node
	// Test is set if the result is true or false. Otherwise it has the type of the first operand.
	Test bool
}

// Of applies the rule to two tensors, which it broadcasts.
func (r Rule) Of(a, b *Tensor) *Tensor {
	shape, t := Common(a.Shape, b.Shape), a.Type
	if r.Test {
		t = onnxfile.Bool
	}
	if !a.Constant() || !b.Constant() {
		return elementwise(r.Name, t, func(in []*graph.Node) *graph.Node { return r.Node(in[0], in[1]) }, a, b)
	}
	out := a.trace.Zeros(t, shape...)
	a, b = a.Broadcast(shape...), b.Broadcast(shape...)
	exact := !a.Type.IsFloat() && !b.Type.IsFloat()
	for i := range out.Size() {
		if exact {
			out.Ints[i] = t.Wrap(r.Int(a.Ints[i], b.Ints[i]))
		} else {
			out.Set(i, r.Float(a.At(i), b.At(i)))
		}
	}
	return out
}

// Elementwise applies an op that broadcasts its inputs. The result has the type of the first.
func Elementwise(name string, build Build, inputs ...*Tensor) *Tensor {
	return elementwise(name, inputs[0].Type, build, inputs...)
}

func elementwise(name string, t onnxfile.Type, build Build, inputs ...*Tensor) *Tensor {
	var shape []int
	for _, in := range inputs {
		shape = Common(shape, in.Shape)
	}
	ranked := make([]*Tensor, len(inputs))
	for i, in := range inputs {
		ranked[i] = in.Ranked(len(shape))
	}
	return apply(Op{Name: name, Shape: shape, Build: build}, t, ranked)
}

// Where returns a where the condition holds, and b elsewhere.
func Where(condition, a, b *Tensor) *Tensor {
	shape := Common(condition.Shape, a.Shape, b.Shape)
	switch {
	case condition.All(1):
		return a.Broadcast(shape...)
	case condition.All(0):
		return b.Broadcast(shape...)
	case !condition.Constant() || !a.Constant() || !b.Constant():
		build := func(in []*graph.Node) *graph.Node { return graph.Where(in[0], in[1], in[2]) }
		return elementwise("Where", a.Type, build, condition, a, b)
	}
	out := a.trace.Zeros(a.Type, shape...)
	condition, a, b = condition.Broadcast(shape...), a.Broadcast(shape...), b.Cast(a.Type).Broadcast(shape...)
	for i := range out.Size() {
		from := a
		if condition.At(i) == 0 {
			from = b
		}
		if out.Type.IsFloat() {
			out.Floats[i] = from.Floats[i]
		} else {
			out.Ints[i] = from.Ints[i]
		}
	}
	return out
}
