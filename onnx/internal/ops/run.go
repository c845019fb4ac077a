package ops

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

// run is one pass through a file.
type run struct {
	*trace.Trace
	ctx     context.Context
	file    *onnxfile.File
	visited int
}

// scope holds the values of a graph, a branch or a call of a function.
type scope struct {
	*run
	opset, depth int
	values       map[string]*tensor
	stored       map[string]*onnxfile.Tensor
	outer        *scope
	arguments    map[string]*onnxfile.Attribute // the attributes that a function was called with
}

// Run traces some outputs of a file that has passed Check. Each weight is read when it is first needed,
// and let go after its last use unless a step holds it.
func Run(
	ctx context.Context, tr *trace.Trace, f *onnxfile.File, inputs map[string]*tensor, outputs ...string,
) ([]*tensor, error) {
	s := &scope{run: &run{Trace: tr, ctx: ctx, file: f}, opset: int(f.Opset), values: inputs}
	var results []*tensor
	err := trace.Catch(func() { results = s.evaluate(f.Graph, outputs) })
	return results, err
}

// reads returns the names that a node reads, within its branches too.
func reads(n *onnxfile.Node) []string {
	all := slices.Clone(n.Inputs)
	for _, a := range n.Attributes {
		if a.Graph == nil {
			continue
		}
		all = append(all, names(a.Graph.Outputs)...)
		for _, inner := range a.Graph.Nodes {
			all = append(all, reads(inner)...)
		}
	}
	return all
}

func names(values []onnxfile.Value) (list []string) {
	for _, v := range values {
		list = append(list, v.Name)
	}
	return list
}

// Needed returns the nodes that some outputs need, and for each name that they need the last of those to read it.
// An output has no last reader.
func Needed(g *onnxfile.Graph, outputs []string) (nodes []*onnxfile.Node, last map[string]*onnxfile.Node) {
	last = map[string]*onnxfile.Node{}
	for _, name := range outputs {
		last[name] = nil
	}
	wanted := func(name string) bool {
		_, ok := last[name]
		return ok && name != ""
	}
	for _, n := range slices.Backward(g.Nodes) {
		if !slices.ContainsFunc(n.Outputs, wanted) {
			continue
		}
		nodes = append(nodes, n)
		for _, name := range reads(n) {
			if !wanted(name) {
				last[name] = n
			}
		}
	}
	slices.Reverse(nodes)
	return nodes, last
}

func (s *scope) evaluate(g *onnxfile.Graph, outputs []string) (results []*tensor) {
	if s.depth > limit.ONNXDepth {
		failf("its functions and branches are nested deeper than the limit of %d", limit.ONNXDepth)
	}
	nodes, last := Needed(g, outputs)
	if s.visited += len(g.Nodes) + 1; s.visited > limit.ONNXNodes {
		failf("with its functions written out, it has more than the limit of %d nodes", limit.ONNXNodes)
	}
	s.Spend(len(last) + len(g.Initializers))
	s.stored = map[string]*onnxfile.Tensor{}
	for _, t := range g.Initializers {
		s.stored[t.Name] = t
	}
	for _, n := range nodes {
		if err := s.ctx.Err(); err != nil {
			failf("%w", err)
		}
		if err := trace.Catch(func() { s.node(n) }); err != nil {
			failf("%w", locate(err, n))
		}
		for _, name := range n.Inputs {
			if last[name] == n {
				delete(s.values, name)
			}
		}
	}
	for _, name := range outputs {
		results = append(results, s.value(name))
	}
	return results
}

// located is an error that has no need of a node's name, or has one.
type located struct{ error }

func (e located) Unwrap() error { return e.error }

// badCondition is the error for a condition that the network cannot take.
type badCondition struct{ error }

func locate(err error, n *onnxfile.Node) error {
	if errors.As(err, new(located)) || errors.As(err, new(trace.Unreadable)) || errors.As(err, new(badCondition)) {
		return err
	}
	return located{fmt.Errorf("at the %s that makes %q, %w", n.Op, n.Outputs[0], err)}
}

// value returns what a name stands for, or nil for one that is left out.
func (s *scope) value(name string) *tensor {
	if x, ok := s.values[name]; ok || name == "" {
		return x
	}
	if stored := s.stored[name]; stored != nil {
		s.values[name] = s.Read(stored)
		return s.values[name]
	}
	if s.outer == nil {
		failf("nothing makes %q, so the file is damaged; export it again", name)
	}
	return s.outer.value(name)
}

func (s *scope) node(n *onnxfile.Node) {
	c := &call{scope: s, attributes: map[string]*onnxfile.Attribute{}, outputs: len(n.Outputs)}
	s.Spend(len(n.Inputs) + len(n.Outputs) + len(n.Attributes))
	for _, name := range n.Inputs {
		c.inputs = append(c.inputs, s.value(name))
	}
	for _, a := range n.Attributes {
		if a.Reference == "" {
			c.attributes[a.Name] = a
		} else if passed := s.arguments[a.Reference]; passed != nil {
			c.attributes[a.Name] = passed
		}
	}
	for i, result := range c.results(n.Op) {
		if i < len(n.Outputs) && n.Outputs[i] != "" {
			s.values[n.Outputs[i]] = result
		}
	}
}

func (c *call) results(name string) []*tensor {
	if f := c.file.Functions[name]; f != nil {
		return c.function(f)
	}
	o := table[name]
	for attribute, a := range c.attributes { // Check cannot see those that a function passes on.
		if lack := o.lacks(attribute, a); lack != "" {
			failf("sriw lacks %s; %s", lack, otherRoutes)
		}
	}
	result := o.lower(c)
	if o.outputs > 0 {
		return result.Items
	}
	if o.copies && c.inputs[0].Given != "" {
		result = result.Reshape(result.Shape...)
		result.Given = c.inputs[0].Given
	}
	return []*tensor{result}
}
