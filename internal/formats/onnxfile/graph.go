package onnxfile

import (
	"math"

	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// Graph is a list of nodes, each after those that it reads.
type Graph struct {
	Nodes           []*Node
	Initializers    []*Tensor
	Inputs, Outputs []Value
}

// Value declares an input or an output.
type Value struct {
	Name string
	// Type is 0 for anything but a tensor.
	Type Type
	// Shape is nil if it is not stated.
	Shape []Axis
}

// Axis has a length, or 0 and perhaps a name if the length is free.
type Axis struct {
	Length int
	Name   string
}

// Node is one use of an op. An input or output that is left out has the empty name.
type Node struct {
	// Op is the op's name, after its domain unless that is the standard's.
	Op, Name        string
	Inputs, Outputs []string
	Attributes      []*Attribute
}

// Attribute is a parameter of a node. A single number is a list of one.
type Attribute struct {
	Name string
	// Reference, within a function, names the caller's attribute that stands in for this one.
	Reference string
	Ints      []int64
	Floats    []float32
	Text      string
	Tensor    *Tensor
	Graph     *Graph
}

// Function is an op that a file defines by other ops.
type Function struct {
	Graph
	// Opset is 0 if it is not stated.
	Opset    int64
	Defaults []*Attribute
}

func (p *parser) graph(s span) *Graph {
	if p.depth++; p.depth > limit.ONNXDepth {
		refuse("its graphs are nested deeper than the limit of %d; serve the model", limit.ONNXDepth)
	}
	p.spend(128)
	g := new(Graph)
	for f := range s.fields() {
		switch f.number {
		case 1:
			g.Nodes = append(g.Nodes, p.node(f.span))
		case 5:
			g.Initializers = append(g.Initializers, p.tensor(f.span))
		case 11:
			g.Inputs = append(g.Inputs, p.value(f.span))
		case 12:
			g.Outputs = append(g.Outputs, p.value(f.span))
		case 15:
			refuse("it holds sparse weights; export it with dense ones")
		}
	}
	p.depth--
	return g
}

func opName(domain, name, overload string) string {
	if !standard(domain) {
		name = domain + "." + name
	}
	if overload != "" {
		name += ":" + overload
	}
	return name
}

func (p *parser) node(s span) *Node {
	if p.nodes++; p.nodes > limit.ONNXNodes {
		refuse("it has more than the limit of %d nodes; serve the model", limit.ONNXNodes)
	}
	n := new(Node)
	var domain, overload string
	for f := range s.fields() {
		switch f.number {
		case 1:
			n.Inputs = append(n.Inputs, p.text(f))
		case 2:
			n.Outputs = append(n.Outputs, p.text(f))
		case 3:
			n.Name = p.text(f)
		case 4:
			n.Op = p.text(f)
		case 5:
			n.Attributes = append(n.Attributes, p.attribute(f.span))
		case 7:
			domain = p.text(f)
		case 8:
			overload = p.text(f)
		}
	}
	n.Op = opName(domain, n.Op, overload)
	return n
}

func (p *parser) attribute(s span) *Attribute {
	p.spend(128)
	a := new(Attribute)
	var kind uint64
	for f := range s.fields() {
		switch f.number {
		case 1:
			a.Name = p.text(f)
		case 2, 7:
			a.Floats = p.floats(a.Floats, f)
		case 3, 8:
			a.Ints = p.ints(a.Ints, f)
		case 4:
			a.Text = p.text(f)
		case 5:
			a.Tensor = p.tensor(f.span)
		case 6:
			a.Graph = p.graph(f.span)
		case 20:
			kind = f.scalar
		case 21:
			a.Reference = p.text(f)
		}
	}
	const float, integer = 1, 2 // Some writers leave out a number that is 0, and state only its kind.
	if kind == float && a.Floats == nil {
		a.Floats = []float32{0}
	} else if kind == integer && a.Ints == nil {
		a.Ints = []int64{0}
	}
	return a
}

func (p *parser) function(s span) (string, *Function) {
	p.spend(256)
	function := new(Function)
	var name, domain, overload string
	for f := range s.fields() {
		switch f.number {
		case 1:
			name = p.text(f)
		case 4:
			function.Inputs = append(function.Inputs, Value{Name: p.text(f)})
		case 5:
			function.Outputs = append(function.Outputs, Value{Name: p.text(f)})
		case 7:
			function.Nodes = append(function.Nodes, p.node(f.span))
		case 9:
			p.opset(f.span, &function.Opset)
		case 10:
			domain = p.text(f)
		case 11:
			function.Defaults = append(function.Defaults, p.attribute(f.span))
		case 13:
			overload = p.text(f)
		}
	}
	return opName(domain, name, overload), function
}

// child returns the last field with a number, or an empty one.
func (s span) child(number int) (found field) {
	for f := range s.fields() {
		if int(f.number) == number {
			found = f
		}
	}
	return found
}

func (p *parser) value(s span) Value {
	p.spend(128)
	tensor := s.child(2).child(1)
	v := Value{Name: p.text(s.child(1)), Type: Type(tensor.child(1).scalar)}
	shape := tensor.child(2)
	if shape.number != 0 {
		v.Shape = []Axis{}
	}
	for f := range shape.fields() {
		length := min(max(int64(f.child(1).scalar), 0), math.MaxInt32)
		if v.Shape = append(v.Shape, Axis{int(length), p.text(f.child(2))}); len(v.Shape) > limit.ArrayAxes {
			damaged("%q has more than %d axes", v.Name, limit.ArrayAxes)
		}
	}
	return v
}
