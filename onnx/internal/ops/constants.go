package ops

import (
	"math"

	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

func init() {
	const casting = "saturate round_mode" // These concern only types of 8 bits.
	register(map[string]op{
		"Constant":        {lower: constant, attributes: "value value_float value_floats value_int value_ints"},
		"ConstantOfShape": {lower: constantOfShape, attributes: "value"},
		"Range":           {lower: numberRange, attributes: "stash_type"},
		"EyeLike":         {lower: eyeLike, attributes: "dtype k"},
		"Shape":           {lower: shapeOf, attributes: "start end"},
		"Size":            {lower: func(c *call) *tensor { return c.integers([]int{c.in(0).Size()}) }},

		"Cast": {
			lower:      func(c *call) *tensor { return cast(c.in(0), onnxfile.Type(c.int("to", 0))) },
			attributes: "to=1|2|3|4|5|6|7|9|10|11|12|13|16 " + casting, copies: true,
		},
		"CastLike": {lower: func(c *call) *tensor { return cast(c.in(0), c.in(1).Type) }, attributes: casting, copies: true},
	})
}

func constant(c *call) *tensor {
	for name, a := range c.attributes {
		c.Spend(len(a.Floats) + len(a.Ints))
		switch name {
		case "value":
			return c.Read(a.Tensor)
		case "value_float":
			return c.Floats(a.Floats)
		case "value_floats":
			return c.Floats(a.Floats, -1)
		case "value_int":
			return c.Ints(a.Ints)
		case "value_ints":
			return c.Ints(a.Ints, -1)
		}
	}
	failf("it has no value")
	return nil
}

func constantOfShape(c *call) *tensor {
	value := c.Zeros(onnxfile.Float32)
	if a := c.attributes["value"]; a != nil {
		value = c.Read(a.Tensor).Reshape()
	}
	return value.Broadcast(c.list(0)...)
}

func numberRange(c *call) *tensor {
	start, delta := c.known(0).Reshape(), c.known(2).Reshape()
	length := math.Ceil((c.number(1, 0) - start.At(0)) / delta.At(0))
	if !(length <= float64(limit.ONNXWeights)) {
		failf("the range has %v numbers", length)
	}
	out := c.Zeros(start.Type, int(max(length, 0)))
	for i := range out.Floats {
		out.Set(i, start.At(0)+float64(i)*delta.At(0))
	}
	for i := range out.Ints {
		out.Ints[i] = start.Ints[0] + int64(i)*delta.Ints[0]
	}
	return out
}

// diagonals returns, for the last two axes of x, how far each element is to the right of the main diagonal.
func (c *call) diagonals(x *tensor) *tensor { return sub.Of(c.positions(x, -1), c.positions(x, -2)) }

func eyeLike(c *call) *tensor {
	x := c.in(0)
	eye := equal.Of(c.diagonals(x), c.integers([]int{c.int("k", 0)}))
	return eye.Cast(onnxfile.Type(c.int("dtype", int(x.Type))))
}

// clamp counts a position from the start if it is negative, and keeps it from low to high.
func clamp(position, length, low, high int) int {
	if position < 0 {
		position += length
	}
	return min(max(position, low), high)
}

func shapeOf(c *call) *tensor {
	x := c.in(0)
	start := clamp(c.int("start", 0), x.Rank(), 0, x.Rank())
	end := clamp(c.int("end", x.Rank()), x.Rank(), start, x.Rank())
	return c.integers(x.Shape[start:end], end-start)
}
