package trace

import (
	"cmp"
	"slices"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// Plan holds the steps and constants that one tensor needs, and no others. It is safe for concurrent use.
type Plan struct {
	// Work counts the multiplications for one position of the hidden axis.
	Work float64
	// Values counts the numbers that the steps make for one position, and Largest those of the largest.
	// Both leave out the steps that do not depend on the first input.
	Values, Largest float64

	inputs []*Tensor
	steps  []*step
	output *Tensor
	copied bool // whether the kernels may keep copies of the constants
}

// NewPlan returns the plan that computes a tensor from the results of Input.
func NewPlan(output *Tensor, inputs ...*Tensor) *Plan {
	if output.Constant() {
		output = output.Cast(onnxfile.Float32)
	}
	p := &Plan{inputs: inputs, output: output}
	seen := map[*step]bool{nil: true}
	for open := []*Tensor{output}; len(open) > 0; open = open[1:] {
		if s := open[0].step; !seen[s] && s.Build != nil {
			seen[s], p.steps, open = true, append(p.steps, s), append(open, s.inputs...)
		}
	}
	slices.SortFunc(p.steps, func(a, b *step) int { return cmp.Compare(a.order, b.order) })
	weights := 0
	for _, s := range p.steps {
		size := float64(Size(s.Shape))
		p.Work += s.Work + size
		for _, in := range s.inputs {
			weights += len(in.Floats)
		}
		if s.perRow {
			p.Values, p.Largest = p.Values+size+s.Scratch, max(p.Largest, size)
		}
	}
	p.copied = weights <= limit.ONNXWeights/copiedShare
	return p
}

// copiedShare is the part of the limit on weights up to which the kernels may keep copies in their own order.
// That of a matrix is as large as it is, and that of a convolution up to four times.
const copiedShare = 64

// binder makes the node of a constant.
type binder func(data []float32, shape ...int) *graph.Node

// Replay adds the steps to a graph. Each input has the hidden axis first, at a length that divides the longest;
// each of its positions then serves as many consecutive ones of that. So does the result's.
func (p *Plan) Replay(g *graph.Graph, inputs ...*graph.Node) *graph.Node {
	bind := g.Bind
	if p.copied {
		bind = g.Constant
	}
	nodes := make(map[*step]*graph.Node, len(p.steps)+len(inputs))
	for i, in := range inputs {
		nodes[p.inputs[i].step] = in
	}
	for _, s := range p.steps {
		nodes[s] = s.node(bind, nodes)
	}
	return p.output.node(bind, nodes)
}

func (x *Tensor) node(bind binder, nodes map[*step]*graph.Node) *graph.Node {
	if x.Constant() {
		return bind(x.Floats, Led(1, x.Shape)...)
	}
	return nodes[x.step].Reshape(Led(-1, x.Shape)...)
}

func (s *step) node(bind binder, nodes map[*step]*graph.Node) *graph.Node {
	in := make([]*graph.Node, len(s.inputs))
	for i, x := range s.inputs {
		in[i] = x.node(bind, nodes)
	}
	rows := longest(in)
	for i, n := range in {
		if n.Dim(0) > 1 {
			in[i] = Stretch(n, rows)
		}
	}
	return s.Build(in).Reshape(Led(rows, s.Shape)...)
}

func longest(nodes []*graph.Node) (rows int) {
	for _, n := range nodes {
		rows = max(rows, n.Dim(0))
	}
	return rows
}

// Led returns a shape after the hidden axis.
func Led(rows int, shape []int) []int { return append([]int{rows}, shape...) }

// Stretch repeats each position of a node's first axis, so that it has some number of rows.
func Stretch(n *graph.Node, rows int) *graph.Node {
	own := n.Dim(0)
	if own == rows {
		return n
	}
	flat := n.Reshape(own, 1, -1)
	return flat.Broadcast(own, rows/own, flat.Dim(2)).Reshape(Led(rows, n.Shape()[1:])...)
}

// Level gives the inputs of a step one length of the hidden axis, for an op that does not broadcast.
func Level(in []*graph.Node) []*graph.Node {
	rows, out := longest(in), make([]*graph.Node, len(in))
	for i, n := range in {
		out[i] = Stretch(n, rows)
	}
	return out
}
