package ops

import "github.com/sriw-flow/sriw/onnx/internal/trace"

func init() {
	register(map[string]op{
		"Slice": {lower: slice, copies: true},
		"Pad":   {lower: pad, attributes: "mode=constant|reflect|edge|wrap"},
		"Trilu": {lower: trilu, attributes: "upper"},
	})
}

func slice(c *call) *tensor {
	x, starts, ends, axes, steps := c.in(0), c.list(1), c.list(2), c.list(3), c.list(4)
	if axes == nil {
		axes = trace.Count(0, len(starts))
	}
	for i, axis := range axes {
		step := 1
		if steps != nil {
			step = steps[i]
		}
		x = c.every(x, axis, starts[i], ends[i], step)
	}
	return x
}

// every returns x[start:end:step] along an axis.
func (c *call) every(x *tensor, axis, start, end, step int) *tensor {
	length := x.Dim(axis)
	var count int
	switch {
	case step > 0:
		start, end = clamp(start, length, 0, length), clamp(end, length, 0, length)
		count = (end - start + step - 1) / step
	case step < 0:
		start, end = clamp(start, length, 0, length-1), clamp(end, length, -1, length-1)
		count = (end - start + step + 1) / step
	default:
		failf("the step is 0")
	}
	if count = max(count, 0); step == 1 {
		return x.Slice(axis, start, start+count)
	}
	return x.Take(axis, c.tabulate(count, func(i int) int { return start + i*step }))
}

// tabulate returns f(0), …, f(count − 1).
func (c *call) tabulate(count int, f func(i int) int) []int {
	c.Spend(trace.Size([]int{count}))
	list := make([]int, count)
	for i := range list {
		list[i] = f(i)
	}
	return list
}

func (c *call) flip(x *tensor, axis int) *tensor { return c.every(x, axis, -1, -x.Dim(axis)-1, -1) }

func pad(c *call) *tensor {
	x, pads, axes, mode := c.in(0), c.list(1), c.list(3), c.text("mode", "constant")
	if axes == nil {
		axes = trace.Count(0, x.Rank())
	}
	if len(pads) != 2*len(axes) {
		failf("%v does not have two numbers for each of %d axes", pads, len(axes))
	}
	value := x.Scalar(0)
	if given := c.optional(2); given != nil && given.Size() > 0 {
		value = given.Reshape()
	}
	for i, axis := range axes {
		before, after := pads[i], pads[len(axes)+i]
		x = x.Slice(axis, max(-before, 0), x.Dim(axis)-max(-after, 0))
		before, after = max(before, 0), max(after, 0)
		if length := x.Dim(axis); mode == "constant" || before+after == 0 {
			x = surround(x, axis, before, after, value)
		} else {
			x = x.Take(axis, c.tabulate(before+length+after, func(i int) int { return inside(i-before, length, mode) }))
		}
	}
	return x
}

// surround puts copies of a scalar before and after x along an axis.
func surround(x *tensor, axis, before, after int, value *tensor) *tensor {
	return trace.Concat(axis, value.Broadcast(x.With(axis, before)...), x, value.Broadcast(x.With(axis, after)...))
}

// inside returns the position that stands in for one beyond the ends of an axis.
func inside(i, length int, mode string) int {
	switch {
	case mode == "wrap":
		return (i%length + length) % length
	case mode == "reflect" && length > 1:
		period := 2 * (length - 1)
		i = max(i, -i) % period
		return min(i, period-i)
	}
	return min(max(i, 0), length-1)
}

func trilu(c *call) *tensor {
	x := c.in(0)
	offsets := c.diagonals(x)
	k := offsets.Scalar(c.number(1, 0))
	if c.int("upper", 1) != 0 {
		return trace.Where(greaterOrEqual.Of(offsets, k), x, x.Scalar(0))
	}
	return trace.Where(greaterOrEqual.Of(k, offsets), x, x.Scalar(0))
}
