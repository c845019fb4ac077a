package ops

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

func init() {
	register(map[string]op{
		"Gather":          {lower: gather, attributes: "axis", copies: true},
		"GatherElements":  {lower: gatherElements, attributes: "axis"},
		"GatherND":        {lower: gatherND, attributes: "batch_dims"},
		"ScatterElements": {lower: scatterElements, attributes: "axis reduction=none"},
		"ScatterND":       {lower: scatterND, attributes: "reduction=none"},
		"OneHot":          {lower: oneHot, attributes: "axis"},
	})
}

// position checks an index along an axis, and counts it from the start if it is negative.
func position(index, length int) int {
	if index < -length || index >= length {
		failf("the index %d is outside a table of %d; if it comes from a class, check --given", index, length)
	}
	return (index + length) % length
}

// fromStart is position, unchecked, for indices that may vary.
func fromStart(indices *tensor, length int) *tensor {
	return trace.Where(greater.Of(indices.Scalar(0), indices), add.Of(indices, indices.Scalar(float64(length))), indices)
}

func gather(c *call) *tensor {
	x, indices := c.in(0), c.in(1)
	axis := x.Axis(c.int("axis", 0))
	length, shape := x.Shape[axis], x.With(axis, indices.Shape...)
	if indices.Constant() {
		checkClasses(indices, length)
		list := c.list(1)
		return x.Take(axis, c.tabulate(len(list), func(i int) int { return position(list[i], length) })).Reshape(shape...)
	}
	// An embedding of whole times, for instance.
	rows := moveAxis(c.known(0), axis, 0)
	found := trace.Apply(trace.Op{
		Name: "Lookup", Shape: rows.With(0, indices.Size()),
		Build: func(in []*node) *node { return in[0].Reshape(length, -1).Lookup(in[1]) },
	}, rows, fromStart(indices, length))
	return moveAxis(found, 0, axis).Reshape(shape...)
}

// elements returns the place in x of each element that input 1 names along the axis.
func (c *call) elements(x *tensor) []int {
	axis, indices, shape := x.Axis(c.int("axis", 0)), c.list(1), c.in(1).Shape
	if len(shape) != x.Rank() {
		failf("indices of the shape %v do not fit %v", shape, x.Shape)
	}
	return c.tabulate(len(indices), func(i int) (place int) {
		rest, stride := i, 1
		for a, length := range slices.Backward(shape) {
			index := rest % length
			if a == axis {
				index = indices[i]
			}
			place += position(index, x.Shape[a]) * stride
			rest, stride = rest/length, stride*x.Shape[a]
		}
		return place
	})
}

func gatherElements(c *call) *tensor {
	return c.in(0).Reshape(-1).Take(0, c.elements(c.in(0))).Reshape(c.in(1).Shape...)
}

func scatterElements(c *call) *tensor { return c.scatter(c.in(0).Reshape(-1, 1), c.elements(c.in(0))) }

// blocks sees x as rows, and returns them with the row that each tuple of input 1 names.
// The first axes of both, up to shared, are a batch.
func (c *call) blocks(x *tensor, shared int) (rows *tensor, places []int) {
	indices, depth := c.list(1), c.in(1).Dim(-1)
	tuples := trace.Size(c.in(1).With(-1))
	batches := trace.Size(x.Shape[:shared])
	places = c.tabulate(tuples, func(i int) int {
		place := i / (tuples / batches)
		for a, index := range indices[i*depth:][:depth] {
			place = place*x.Shape[shared+a] + position(index, x.Shape[shared+a])
		}
		return place
	})
	return x.Reshape(trace.Size(x.Shape[:shared+depth]), trace.Size(x.Shape[shared+depth:])), places
}

func gatherND(c *call) *tensor {
	x, indices, shared := c.in(0), c.in(1), c.int("batch_dims", 0)
	rows, places := c.blocks(x, shared)
	return rows.Take(0, places).Reshape(indices.With(-1, x.Shape[shared+indices.Dim(-1):]...)...)
}

func scatterND(c *call) *tensor { return c.scatter(c.blocks(c.in(0), 0)) }

// scatter replaces some rows of input 0 with those of input 2.
func (c *call) scatter(rows *tensor, places []int) *tensor {
	count := rows.Dim(0)
	sources := c.tabulate(count, func(i int) int { return i })
	for i, place := range places {
		sources[place] = count + i
	}
	both := trace.Concat(0, rows, c.in(2).Reshape(len(places), rows.Dim(1)))
	return both.Take(0, sources).Reshape(c.in(0).Shape...)
}

func oneHot(c *call) *tensor {
	depth, values, axis := int(c.number(1, 0)), c.in(2).Reshape(2), c.int("axis", -1)
	checkClasses(c.in(0), depth)
	indices := unsqueeze(fromStart(c.in(0).Cast(onnxfile.Int64), depth), axis)
	classes := c.positions(&tensor{Shape: indices.With(axis, depth)}, axis)
	return trace.Where(equal.Of(indices, classes), values.Slice(0, 1, 2), values.Slice(0, 0, 1))
}
