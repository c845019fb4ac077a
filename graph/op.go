package graph

import (
	"encoding/binary"
	"fmt"
	"hash"
	"hash/fnv"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// op is the one Gorgonia op of this package. Each node has an instance of its own.
type op struct {
	name string
	// forward fills out, whose old contents are arbitrary, and leaves in alone.
	forward func(out []float32, in [][]float32)
	// backward returns the gradient of each input, or nil where there is none,
	// given the gradient g of the output. It is nil if there is no derivative.
	backward func(out, g *Node) []*Node
	// plus, if set, returns sum + the output in one pass.
	plus func(sum *Node) *Node
	// stock is the same function in Gorgonia's own ops, where there is one.
	stock func(in []*gorgonia.Node) *gorgonia.Node
	// pointwise says that an element of an input as large as the output bears only on its own element.
	pointwise bool
	// stack, if set, holds the arguments of the FiLMStack that ends in this op.
	stack []*Node
	// gates, if set, returns for each input with a gradient a tensor that is 0 where the op ignores it.
	gates func() []*Node
	// An op that swaps the last two axes may be skipped, if each reader multiplies its first two inputs.
	swaps, skipped, multiplies bool

	inputs []*Node
	out    *Node
	shape  tensor.Shape
	serial int

	buffers *buffers
	args    [][]float32
	result  *tensor.Dense
	data    []float32
}

var _ gorgonia.SDOp = (*op)(nil)

// apply adds o to the graph of its inputs.
func apply(o op, shape []int, inputs ...*Node) *Node {
	g := inputs[0].graph
	raws := make([]*gorgonia.Node, len(inputs))
	for i, in := range inputs {
		if in.graph != g {
			failf("%s mixes nodes of two graphs", o.name)
		}
		raws[i] = in.raw
	}
	var instance *op
	out := g.add(shape, func(serial int) *gorgonia.Node {
		instance = o.instance(inputs, matrix(shape), serial)
		return must(gorgonia.ApplyOp(instance, raws...))
	})
	out.op, instance.out = instance, out
	return out
}

func (o op) instance(inputs []*Node, shape tensor.Shape, serial int) *op {
	o.inputs, o.shape, o.serial, o.args = inputs, shape, serial, make([][]float32, len(inputs))
	return &o
}

func (o *op) Arity() int           { return len(o.inputs) }
func (o *op) ReturnsPtr() bool     { return false }
func (o *op) CallsExtern() bool    { return false }
func (o *op) OverwritesInput() int { return -1 }
func (o *op) String() string       { return o.name }

func (o *op) Type() hm.Type {
	types := make([]hm.Type, len(o.inputs)+1)
	for i := range types {
		types[i] = gorgonia.TensorType{Dims: 2, Of: tensor.Float32}
	}
	return hm.NewFnType(types...)
}

func (o *op) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) { return o.shape.Clone(), nil }

// WriteHash writes the serial number, which stands for all of the op's parameters.
func (o *op) WriteHash(h hash.Hash) {
	h.Write(binary.LittleEndian.AppendUint64([]byte(o.name), uint64(o.serial)))
}

func (o *op) Hashcode() uint32 {
	h := fnv.New32a()
	o.WriteHash(h)
	return h.Sum32()
}

// Do may run on the tape machine's goroutine, where a panic would end the process.
func (o *op) Do(inputs ...gorgonia.Value) (result gorgonia.Value, err error) {
	defer func() {
		r := recover()
		if cause, ok := r.(error); ok {
			err = opError{fmt.Errorf("graph: %s failed: %w", o.name, cause)}
		} else if r != nil {
			err = opError{fmt.Errorf("graph: %s failed: %v", o.name, r)}
		}
	}()
	for i, in := range inputs {
		o.args[i] = floats(in)
	}
	if o.result == nil {
		o.data = o.buffers.assign(o)
		o.result = dense(o.shape, o.data)
	}
	o.forward(o.data, o.args)
	return o.result, nil
}

// opError lets Run strip the machine's account of its registers from a failure.
type opError struct{ error }

func floats(v gorgonia.Value) []float32 {
	if x, ok := v.(*gorgonia.F32); ok {
		return []float32{float32(*x)}
	}
	return v.(*tensor.Dense).Float32s()
}

func (o *op) DiffWRT(inputs int) []bool {
	wrt := make([]bool, inputs)
	for i := range wrt {
		wrt[i] = true
	}
	return wrt
}

func (o *op) SymDiff(_ gorgonia.Nodes, _, grad *gorgonia.Node) (gorgonia.Nodes, error) {
	if o.backward == nil {
		return nil, fmt.Errorf("%s has no derivative", o.name)
	}
	grads := make(gorgonia.Nodes, len(o.inputs))
	for i, g := range o.backward(o.out, &Node{o.out.graph.byRaw[grad], o.out.shape}) {
		if g != nil {
			grads[i] = g.Reshape(o.inputs[i].shape...).raw
		}
	}
	return grads, nil
}

// Fuse returns twin(inputs), computed by the faster function forward, which
// must fill all of out and leave in alone. Derivatives come from twin, so a
// fused op needs no handwritten gradient; twin must reach the rest of the
// graph only through its arguments. forward is called by one goroutine at a time.
func Fuse(name string, forward func(out []float32, in [][]float32), twin func(in []*Node) *Node, inputs ...*Node) *Node {
	if len(inputs) == 0 {
		failf("%s has no inputs", name)
	}
	g := inputs[0].graph
	first := len(g.values)
	slow := twin(inputs)
	if g.stock {
		return slow
	}
	return apply(op{name: name, forward: forward, backward: func(_, grad *Node) []*Node {
		grads := backpropagate(slow, grad, inputs, first)
		seen := map[*value]bool{}
		for i, in := range inputs {
			if seen[in.value] { // An input that is passed twice has its whole gradient in the first place.
				grads[i] = nil
			}
			seen[in.value] = true
		}
		return grads
	}}, slow.shape, inputs...)
}
