package graph

import (
	"slices"

	"gorgonia.org/gorgonia"
)

// lowering rewrites a graph, gradients included, in Gorgonia's stock ops.
// Only their values are used, and only on matrices. On the device CUDA, the
// only twins are the products, and those are ours.
type lowering struct {
	expr   *gorgonia.ExprGraph
	nodes  map[*value]*gorgonia.Node
	serial int
}

func (p *Program) compileStock(g *Graph, outputs []*Node) {
	l := &lowering{expr: gorgonia.NewGraph(), nodes: map[*value]*gorgonia.Node{}}
	uses := g.uses(outputs)
	for _, v := range g.values {
		if uses[v] > 0 {
			l.nodes[v] = l.lower(v)
		}
	}
	for _, v := range g.inputs {
		in := binding{raw: l.nodes[v], size: size(v.dims), owned: uses[v] > 0}
		if in.owned {
			in.data = make([]float32, in.size)
			bind(in.raw, in.data)
		}
		p.inputs = append(p.inputs, in)
	}
	for _, out := range outputs {
		kept, _ := l.custom(op{name: "Output", forward: copyInput}, []*Node{out}, out.shape, l.nodes[out.value])
		p.outputs = append(p.outputs, func() []float32 { return kept.data })
	}
	seen := map[uint32]bool{}
	for _, n := range l.expr.AllNodes() {
		if seen[n.Hashcode()] {
			failf("two stock nodes share the hash %x, and Gorgonia would merge them", n.Hashcode())
		}
		seen[n.Hashcode()] = true
	}
	machine := gorgonia.NewTapeMachine(l.expr)
	p.run = afresh(machine, machine.RunAll)
}

func (l *lowering) custom(o op, inputs []*Node, shape []int, raws ...*gorgonia.Node) (*op, *gorgonia.Node) {
	l.serial++
	instance := o.instance(inputs, matrix(shape), l.serial)
	return instance, must(gorgonia.ApplyOp(instance, raws...))
}

func (l *lowering) lower(v *value) *gorgonia.Node {
	if v.op == nil {
		l.serial++
		leaf := newLeaf(l.expr, matrix(v.dims), l.serial)
		v.bindTo(leaf)
		return leaf
	}
	// Gorgonia confuses a matrix of one row or column with a vector or a scalar.
	thin := func(n *Node) bool { return slices.Contains(matrix(n.shape), 1) }
	hasTwin := v.op.stock != nil && (device != CUDA || v.op.multiplies)
	useStock := hasTwin && !thin(v.op.out) && !slices.ContainsFunc(v.op.inputs, thin)
	raws := make([]*gorgonia.Node, len(v.op.inputs))
	for i, in := range v.op.inputs {
		raws[i] = l.nodes[in.value]
		if useStock && !slices.Equal(matrix(in.dims), matrix(in.shape)) { // The stock Reshape would alias its input.
			_, raws[i] = l.custom(op{name: "Reshape", forward: copyInput}, []*Node{in}, in.shape, raws[i])
		}
	}
	if useStock {
		return v.op.stock(raws)
	}
	_, raw := l.custom(*v.op, v.op.inputs, v.dims, raws...)
	return raw
}

type stockFunc = func(in []*gorgonia.Node) *gorgonia.Node

func stockUnary(f func(*gorgonia.Node) (*gorgonia.Node, error)) stockFunc {
	return func(in []*gorgonia.Node) *gorgonia.Node { return must(f(in[0])) }
}

func stockBinary(f func(a, b *gorgonia.Node) (*gorgonia.Node, error)) stockFunc {
	return func(in []*gorgonia.Node) *gorgonia.Node { return must(f(in[0], in[1])) }
}

func stockAffine(scale, shift float32) stockFunc {
	return func(in []*gorgonia.Node) *gorgonia.Node {
		scaled := must(gorgonia.HadamardProd(in[0], gorgonia.NewConstant(scale)))
		if shift == 0 {
			return scaled
		}
		return must(gorgonia.Add(scaled, gorgonia.NewConstant(shift)))
	}
}

func stockProduct(transposeA, transposeB bool) stockFunc {
	if device == CUDA {
		return gpuProduct(transposeA, transposeB)
	}
	return func(in []*gorgonia.Node) *gorgonia.Node {
		a, b := in[0], in[1]
		if transposeA {
			a = must(gorgonia.Transpose(a))
		}
		if transposeB {
			b = must(gorgonia.Transpose(b))
		}
		return must(gorgonia.Mul(a, b))
	}
}
