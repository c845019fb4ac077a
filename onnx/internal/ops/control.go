package ops

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

func init() {
	register(map[string]op{
		"If":      {lower: branch, attributes: "then_branch else_branch", outputs: anyNumber},
		"Dropout": {lower: dropout, attributes: "seed", outputs: 2},

		"SequenceEmpty":      {lower: func(*call) *tensor { return trace.Sequence() }, attributes: "dtype"},
		"SequenceConstruct":  {lower: func(c *call) *tensor { return trace.Sequence(c.all()...) }},
		"SequenceLength":     {lower: func(c *call) *tensor { return c.integers([]int{len(c.sequence())}) }},
		"SequenceAt":         {lower: func(c *call) *tensor { return c.sequence()[c.place(1, -1)] }},
		"SequenceInsert":     {lower: sequenceInsert},
		"SplitToSequence":    {lower: splitToSequence, attributes: "axis keepdims"},
		"ConcatFromSequence": {lower: concatFromSequence, attributes: "axis new_axis"},
	})
}

// function writes out a call of one of the file's own ops.
func (c *call) function(f *onnxfile.Function) []*tensor {
	inner := &scope{
		run: c.run, opset: cmp.Or(int(f.Opset), c.opset), depth: c.depth + 1,
		values: map[string]*tensor{}, arguments: map[string]*onnxfile.Attribute{},
	}
	c.Spend(len(f.Inputs) + len(f.Defaults))
	for _, a := range f.Defaults {
		inner.arguments[a.Name] = a
	}
	maps.Copy(inner.arguments, c.attributes)
	for i, in := range f.Inputs {
		inner.values[in.Name] = nil
		if i < len(c.inputs) {
			inner.values[in.Name] = c.inputs[i]
		}
	}
	return inner.evaluate(&f.Graph, names(f.Outputs))
}

func branch(c *call) *tensor {
	g := c.attributes["then_branch"].Graph
	if c.number(0, 0) == 0 {
		g = c.attributes["else_branch"].Graph
	}
	inner := &scope{
		run: c.run, opset: c.opset, depth: c.depth + 1, values: map[string]*tensor{}, outer: c.scope, arguments: c.arguments,
	}
	return trace.Sequence(inner.evaluate(g, names(g.Outputs))...)
}

const evalCure = "call model.eval() before the export"

func dropout(c *call) *tensor {
	x := c.in(0)
	if c.number(2, 0) != 0 && c.number(1, 0.5) != 0 {
		failf("the dropout is in training mode, which makes the field random; " + evalCure)
	}
	if c.outputs < 2 {
		return trace.Sequence(x)
	}
	return trace.Sequence(x, x.Scalar(1).Cast(onnxfile.Bool).Broadcast(x.Shape...))
}

func (c *call) sequence() []*tensor {
	if len(c.inputs) == 0 || c.inputs[0] == nil || c.inputs[0].Items == nil {
		failf("input 0 is no sequence")
	}
	return c.inputs[0].Items
}

// place returns the position in the sequence that an input names.
func (c *call) place(i, usual int) int {
	at := int(c.number(i, float64(usual)))
	if at < 0 {
		at += len(c.sequence())
	}
	return at
}

func sequenceInsert(c *call) *tensor {
	items := c.sequence()
	c.Spend(len(items))
	return trace.Sequence(slices.Insert(slices.Clone(items), c.place(2, len(items)), c.in(1))...)
}

func splitToSequence(c *call) *tensor {
	x, axis, sizes := c.in(0), c.int("axis", 0), c.list(1)
	if sizes != nil && c.in(1).Rank() > 0 {
		return c.cut(x, axis, sizes)
	}
	if sizes != nil {
		return c.cut(x, axis, c.equalParts(x.Dim(axis), sizes[0]))
	}
	parts := c.cut(x, axis, c.equalParts(x.Dim(axis), 1))
	if c.int("keepdims", 1) == 0 {
		for i, part := range parts.Items {
			parts.Items[i] = part.Reshape(part.With(axis)...)
		}
	}
	return parts
}

func concatFromSequence(c *call) *tensor {
	parts, axis := slices.Clone(c.sequence()), c.int("axis", 0)
	c.Spend(len(parts))
	if c.flag("new_axis") {
		for i, part := range parts {
			parts[i] = unsqueeze(part, axis)
		}
	}
	return trace.Concat(axis, parts...)
}
