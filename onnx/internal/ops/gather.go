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
		"ScatterElements": {lower: scatterElements, attributes: "axis reduction=none|add"},
		"ScatterND":       {lower: scatterND, attributes: "reduction=none|add"},
		"OneHot":          {lower: oneHot, attributes: "axis"},
	})
}

// fromStart is within, unchecked.
func fromStart(indices *tensor, length int) *tensor {
	return trace.Where(greater.Of(indices.Scalar(0), indices), add.Of(indices, indices.Scalar(float64(length))), indices)
}

func gather(c *call) *tensor {
	x, indices := c.in(0), c.in(1)
	axis := x.Axis(c.int("axis", 0))
	length, shape := x.Shape[axis], x.With(axis, indices.Shape...)
	checkClasses(indices, length)
	places := within(indices, length)
	if places.Constant() {
		return x.Take(axis, narrow(places.Ints)).Reshape(shape...)
	}
	rows := moveAxis(x, axis, 0)
	found := pick(rows.Reshape(length, -1), places).Reshape(rows.With(0, places.Size())...)
	return moveAxis(found, 0, axis).Reshape(shape...)
}

// elements returns the place among x's elements of each that the indices name along an axis.
func (c *call) elements(x, indices *tensor, axis int) *tensor {
	if axis = x.Axis(axis); indices.Rank() != x.Rank() {
		failf("indices of the shape %v do not fit %v", indices.Shape, x.Shape)
	}
	starts := c.tabulate(indices.Size(), func(rest int) (place int) {
		stride := 1
		for a, length := range slices.Backward(indices.Shape) {
			if a != axis {
				if length > x.Shape[a] {
					failf("indices of the shape %v do not fit %v", indices.Shape, x.Shape)
				}
				place += rest % length * stride
			}
			rest, stride = rest/length, stride*x.Shape[a]
		}
		return place
	})
	stride := c.integers([]int{trace.Size(x.Shape[axis+1:])})
	return add.Of(mul.Of(within(indices, x.Shape[axis]), stride), c.integers(starts, indices.Shape...))
}

func gatherElements(c *call) *tensor {
	x, indices := c.in(0), c.in(1)
	return pick(x.Reshape(-1, 1), c.elements(x, indices, c.int("axis", 0))).Reshape(indices.Shape...)
}

func scatterElements(c *call) *tensor {
	return c.scatter(c.in(0).Reshape(-1, 1), c.elements(c.in(0), c.in(1), c.int("axis", 0)))
}

// blocks sees x as rows, and returns them with the row that each tuple of input 1 names.
// The first axes of both, up to shared, are a batch.
func (c *call) blocks(x *tensor, shared int) (rows, places *tensor) {
	depth, count := c.in(1).Dim(-1), trace.Size(c.in(1).With(-1))
	tuples, batches := c.in(1).Reshape(count, depth), trace.Size(x.Shape[:shared])
	places = c.integers(c.tabulate(count, func(i int) int { return i / (count / batches) }), count, 1)
	for a, length := range x.Shape[shared : shared+depth] {
		places = add.Of(mul.Of(places, places.Scalar(float64(length))), within(tuples.Slice(1, a, a+1), length))
	}
	return x.Reshape(trace.Size(x.Shape[:shared+depth]), trace.Size(x.Shape[shared+depth:])), places
}

func gatherND(c *call) *tensor {
	x, indices, shared := c.in(0), c.in(1), c.int("batch_dims", 0)
	return pick(c.blocks(x, shared)).Reshape(indices.With(-1, x.Shape[shared+indices.Dim(-1):]...)...)
}

func scatterND(c *call) *tensor { return c.scatter(c.blocks(c.in(0), 0)) }

// scatter replaces some rows of input 0 with those of input 2, or adds these to them.
func (c *call) scatter(rows, places *tensor) *tensor {
	count, updates := rows.Dim(0), c.in(2).Reshape(places.Size(), rows.Dim(1))
	switch {
	case updates.Size() == 0:
	case c.text("reduction", "none") == "add":
		rows = add.Of(rows, sumInto(updates, places, count))
	case places.Constant():
		sources := c.tabulate(count, func(i int) int { return i })
		for i, place := range places.Ints {
			sources[place] = count + i
		}
		rows = trace.Concat(0, rows, updates).Take(0, sources)
	default: // The standard forbids two updates of one row. They get their mean, which is right if they are equal.
		hits := sumInto(rows.Scalar(1).Broadcast(places.Size(), 1), places, count)
		rows = trace.Where(not(hits), rows, divide(sumInto(updates, places, count), oneForZero(hits)))
	}
	return rows.Reshape(c.in(0).Shape...)
}

func oneHot(c *call) *tensor {
	depth, values, axis := int(c.number(1, 0)), c.in(2).Reshape(2), c.int("axis", -1)
	checkClasses(c.in(0), depth)
	indices := unsqueeze(fromStart(c.in(0).Cast(onnxfile.Int64), depth), axis)
	classes := c.positions(&tensor{Shape: indices.With(axis, depth)}, axis)
	return trace.Where(equal.Of(indices, classes), values.Slice(0, 1, 2), values.Slice(0, 0, 1))
}
