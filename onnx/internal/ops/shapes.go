package ops

import (
	"slices"

	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

func init() {
	register(map[string]op{
		"Identity":  {lower: func(c *call) *tensor { return c.inputs[0] }},
		"Reshape":   {lower: reshape, attributes: "allowzero", copies: true},
		"Flatten":   {lower: flatten, attributes: "axis", copies: true},
		"Squeeze":   {lower: squeeze, copies: true},
		"Unsqueeze": {lower: func(c *call) *tensor { return unsqueeze(c.in(0), c.list(1)...) }, copies: true},
		"Expand":    {lower: expand, copies: true},
		"Tile":      {lower: tile, copies: true},
		"Transpose": {lower: transpose, attributes: "perm", copies: true},
		"Concat":    {lower: func(c *call) *tensor { return trace.Concat(c.int("axis", 0), c.all()...) }, attributes: "axis"},
		"Split":     {lower: split, attributes: "axis num_outputs", outputs: anyNumber},

		"DepthToSpace": {lower: depthToSpace, attributes: "blocksize mode=DCR|CRD"},
		"SpaceToDepth": {lower: spaceToDepth, attributes: "blocksize mode=DCR|CRD"},
	})
}

func reshape(c *call) *tensor {
	x, shape := c.in(0), c.list(1)
	for i, length := range shape {
		if length == 0 && !c.flag("allowzero") {
			shape[i] = x.Dim(i)
		}
	}
	return x.Reshape(shape...)
}

func flatten(c *call) *tensor {
	x, axis := c.in(0), c.int("axis", 1)
	if axis != x.Rank() {
		axis = x.Axis(axis)
	}
	return x.Reshape(trace.Size(x.Shape[:axis]), trace.Size(x.Shape[axis:]))
}

// marked says for each axis of x whether it is among some.
func marked(x *tensor, axes []int) []bool {
	marks := make([]bool, x.Rank())
	for _, axis := range axes {
		marks[x.Axis(axis)] = true
	}
	return marks
}

func squeeze(c *call) *tensor {
	x, axes := c.in(0), c.list(1)
	var shape []int
	for axis, named := range marked(x, axes) {
		if !named && (axes != nil || x.Shape[axis] != 1) {
			shape = append(shape, x.Shape[axis])
		}
	}
	return x.Reshape(shape...)
}

func unsqueeze(x *tensor, axes ...int) *tensor {
	shape := slices.Clone(x.Shape)
	for axis, inserted := range marked(x.Ranked(x.Rank()+len(axes)), axes) {
		if inserted {
			shape = slices.Insert(shape, axis, 1)
		}
	}
	return x.Reshape(shape...)
}

func expand(c *call) *tensor { return c.in(0).Broadcast(trace.Common(c.in(0).Shape, c.list(1))...) }

func tile(c *call) *tensor {
	x, repeats := c.in(0), c.list(1)
	if len(repeats) != x.Rank() {
		failf("%v does not have one number for each axis of %v", repeats, x.Shape)
	}
	for axis, times := range repeats {
		length := x.Shape[axis]
		x = x.Reshape(x.With(axis, 1, length)...).Broadcast(x.With(axis, times, length)...).Reshape(x.With(axis, times*length)...)
	}
	return x
}

func transpose(c *call) *tensor {
	reversed := trace.Count(0, c.in(0).Rank())
	slices.Reverse(reversed)
	return c.in(0).Transpose(c.ints("perm", reversed...)...)
}

// moveAxis puts one axis of x in another place, and leaves the rest in their order.
func moveAxis(x *tensor, from, to int) *tensor {
	from, to = x.Axis(from), x.Axis(to)
	return x.Transpose(slices.Insert(slices.Delete(trace.Count(0, x.Rank()), from, from+1), to, from)...)
}

func split(c *call) *tensor {
	x, axis, sizes := c.in(0), c.int("axis", 0), c.list(1)
	if sizes == nil {
		length := x.Dim(axis)
		each := (length + c.outputs - 1) / c.outputs
		for i := range c.outputs {
			sizes = append(sizes, min(each, max(length-i*each, 0)))
		}
	}
	return c.cut(x, axis, sizes)
}

// equalParts returns the sizes of the parts of a length. The last may be short.
func (c *call) equalParts(length, each int) (sizes []int) {
	if each < 1 {
		failf("a part cannot have the length %d", each)
	}
	c.Spend(length / each)
	for ; length > 0; length -= each {
		sizes = append(sizes, min(each, length))
	}
	return sizes
}

func (c *call) cut(x *tensor, axis int, sizes []int) *tensor {
	const perTensor = 50 // A tensor's header takes the memory of about this many numbers.
	c.Spend(perTensor * len(sizes))
	var parts []*tensor
	at := 0
	for _, size := range sizes {
		parts, at = append(parts, x.Slice(axis, at, at+size)), at+size
	}
	if at != x.Dim(axis) {
		failf("the parts add up to %d, and axis %d of %v does not", at, axis, x.Shape)
	}
	return trace.Sequence(parts...)
}

func depthToSpace(c *call) *tensor {
	x, b := c.in(0), c.int("blocksize", 0)
	n, h, w := x.Dim(0), x.Dim(2), x.Dim(3)
	if c.text("mode", "DCR") == "DCR" {
		return x.Reshape(n, b, b, -1, h, w).Transpose(0, 3, 4, 1, 5, 2).Reshape(n, -1, h*b, w*b)
	}
	return x.Reshape(n, -1, b, b, h, w).Transpose(0, 1, 4, 2, 5, 3).Reshape(n, -1, h*b, w*b)
}

func spaceToDepth(c *call) *tensor {
	x, b := c.in(0), c.int("blocksize", 0)
	n, h, w := x.Dim(0), x.Dim(2)/b, x.Dim(3)/b
	blocks := x.Reshape(n, x.Dim(1), h, b, w, b)
	if c.text("mode", "DCR") == "DCR" {
		return blocks.Transpose(0, 3, 5, 1, 2, 4).Reshape(n, -1, h, w)
	}
	return blocks.Transpose(0, 1, 3, 5, 2, 4).Reshape(n, -1, h, w)
}
