package ops

import (
	"cmp"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

func init() { table["TopK"] = op{lower: topK, attributes: "axis largest sorted", outputs: 2} }

func topK(c *call) *tensor {
	axis, k := c.in(0).Axis(c.int("axis", -1)), int(c.number(1, 0))
	x := moveAxis(c.in(0), axis, -1)
	indices := c.order(x, c.int("largest", 1) != 0).Slice(-1, 0, k)
	values := pick(x.Reshape(-1, 1), c.elements(x, indices, -1)).Reshape(indices.Shape...)
	return trace.Sequence(moveAxis(values, -1, axis), moveAxis(indices, -1, axis))
}

// order returns the positions that sort the last axis. Equal elements keep their order.
func (c *call) order(x *tensor, falling bool) *tensor {
	if x.Constant() && !x.Type.IsFloat() { // These may be too large for float32.
		length := x.Dim(-1)
		order := c.tabulate(x.Size(), func(i int) int { return i % length })
		for first := 0; first < len(order); first += length {
			slices.SortStableFunc(order[first:][:length], func(i, j int) int {
				if falling {
					i, j = j, i
				}
				return cmp.Compare(x.Ints[first+i], x.Ints[first+j])
			})
		}
		return c.integers(order, x.Shape...)
	}
	if !falling {
		x = negative(x)
	}
	return x.Map("Order", nil, (*node).Order).Cast(onnxfile.Int64)
}
