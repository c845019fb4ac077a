package ops

import (
	"slices"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

func init() {
	const sliding = "auto_pad=NOTSET|VALID|SAME_UPPER|SAME_LOWER dilations kernel_shape pads strides "
	register(map[string]op{
		"Conv":          {lower: conv, attributes: sliding + "group"},
		"ConvTranspose": {lower: convTranspose, attributes: sliding + "group output_padding output_shape"},
		"MaxPool":       {lower: maxPool, attributes: sliding + "ceil_mode storage_order"},
		"AveragePool":   {lower: averagePool, attributes: sliding + "ceil_mode count_include_pad"},
	})
}

// window is a kernel that slides over the axes after the second.
type window struct {
	graph.Window
	kernel []int
	mode   string
}

func (c *call) window(x *tensor, kernel []int) window {
	axes := len(kernel)
	if axes == 0 || x.Rank() != axes+2 || trace.Size(kernel) == 0 {
		failf("a kernel of the shape %v does not fit %v", kernel, x.Shape)
	}
	list := func(name string, count, least int) []int {
		const most = 1 << 20
		values := c.ints(name, slices.Repeat([]int{least}, count)...)
		if len(values) != count || slices.Min(values) < least || slices.Max(values) > most {
			failf("%s cannot be %v", name, values)
		}
		return values
	}
	pads := list("pads", 2*axes, 0)
	return window{graph.Window{
		Strides: list("strides", axes, 1), Dilations: list("dilations", axes, 1), Groups: list("group", 1, 1)[0],
		Before: pads[:axes], After: pads[axes:], OutputPadding: list("output_padding", axes, 0),
	}, kernel, c.text("auto_pad", "NOTSET")}
}

func (w window) reach(axis int) int { return (w.kernel[axis]-1)*w.Dilations[axis] + 1 }

func (w window) same() bool { return w.mode == "SAME_UPPER" || w.mode == "SAME_LOWER" }

// share divides an axis's padding between its ends. The half is rounded down, also if it is negative.
func (w window) share(axis, total int) {
	half := total >> 1
	if w.mode == "SAME_UPPER" {
		w.Before[axis], w.After[axis] = half, total-half
	} else {
		w.Before[axis], w.After[axis] = total-half, half
	}
}

// slide settles the padding, and returns the number of positions along each axis.
func (w window) slide(x *tensor, roundUp bool) (positions []int) {
	for axis, length := range x.Shape[2:] {
		stride := w.Strides[axis]
		if w.same() {
			w.share(axis, max((length-1)/stride*stride+w.reach(axis)-length, 0))
		}
		room := w.Before[axis] + length + w.After[axis] - w.reach(axis)
		count := room/stride + 1
		if roundUp && room < 0 && room > -stride {
			room = 0
		}
		if room < 0 {
			failf("a kernel of the shape %v is too large for %v", w.kernel, x.Shape)
		}
		if roundUp && room%stride != 0 && count*stride < w.Before[axis]+length { // No window starts in the last padding.
			count++
		}
		positions = append(positions, count)
	}
	return positions
}

func conv(c *call) *tensor {
	x, weights := c.in(0), c.in(1)
	w := c.window(x, weights.Shape[2:])
	if x.Dim(1) != weights.Dim(1)*w.Groups || weights.Dim(0)%w.Groups != 0 {
		failf("weights of the shape %v in %d groups do not fit %v", weights.Shape, w.Groups, x.Shape)
	}
	w.OutputPadding = nil
	shape := append([]int{x.Dim(0), weights.Dim(0)}, w.slide(x, false)...)
	work := float64(trace.Size(shape)) * float64(trace.Size(weights.Shape[1:]))
	return c.convolve(trace.Op{Name: "Conv", Shape: shape, Work: work}, (*node).Conv, w.Window)
}

func convTranspose(c *call) *tensor {
	x, weights := c.in(0), c.in(1)
	w := c.window(x, weights.Shape[2:])
	if x.Dim(1) != weights.Dim(0) || x.Dim(1)%w.Groups != 0 {
		failf("weights of the shape %v in %d groups do not fit %v", weights.Shape, w.Groups, x.Shape)
	}
	shape, asked := []int{x.Dim(0), weights.Dim(1) * w.Groups}, c.ints("output_shape")
	for axis, length := range x.Shape[2:] {
		whole := (length-1)*w.Strides[axis] + w.reach(axis) + w.OutputPadding[axis]
		switch {
		case asked != nil:
			total := whole - asked[len(asked)-len(w.kernel)+axis]
			w.share(axis, max(total, 0))
			w.After[axis] += min(total, 0)
		case w.same():
			w.share(axis, whole-length*w.Strides[axis])
		}
		shape = append(shape, whole-w.Before[axis]-w.After[axis])
	}
	work := float64(x.Size()) * float64(trace.Size(weights.Shape[1:]))
	return c.convolve(trace.Op{Name: "ConvTranspose", Shape: shape, Work: work}, (*node).ConvTranspose, w.Window)
}

// merged joins the hidden axis with the one after it.
func merged(n *node) *node { return n.Reshape(trace.Led(-1, n.Shape()[2:])...) }

func (c *call) convolve(o trace.Op, f func(x, weights, bias *node, w graph.Window) *node, w graph.Window) *tensor {
	x, weights, bias := c.in(0), c.in(1), c.optional(2)
	shape := o.Shape
	if bias != nil && bias.Constant() && weights.Constant() {
		o.Build = func(in []*node) *node { return f(merged(in[0]), merged(in[1]), merged(in[2]), w) }
		return trace.Apply(o, x, weights, bias.Reshape(shape[1]))
	}
	o.Build = func(in []*node) *node {
		rows := in[1].Dim(0)
		if rows == 1 {
			return f(merged(in[0]), merged(in[1]), nil, w)
		}
		// Each row has weights of its own, so the rows become groups of channels.
		x, grouped, batch := trace.Stretch(in[0], rows), w, shape[0]
		grouped.Groups *= rows
		channels := x.Reshape(rows, batch, -1).Transpose(1, 0, 2).Reshape(append([]int{batch, -1}, x.Shape()[3:]...)...)
		return f(channels, merged(in[1]), nil, grouped).Reshape(batch, rows, -1).Transpose(1, 0, 2)
	}
	out := trace.Apply(o, x, weights)
	if bias == nil {
		return out
	}
	return add.Of(out, along(bias, out, 1))
}

func maxPool(c *call) *tensor     { return c.pool("MaxPool", (*node).MaxPool) }
func averagePool(c *call) *tensor { return c.pool("AveragePool", (*node).AveragePool) }

func (c *call) pool(name string, f func(x *node, size []int, w graph.Window) *node) *tensor {
	x := c.in(0)
	w := c.window(x, c.ints("kernel_shape"))
	w.OutputPadding, w.Groups = nil, 0
	positions := w.slide(x, c.flag("ceil_mode"))
	for axis, count := range positions {
		if c.flag("count_include_pad") { // The stated padding counts, but not what rounding up adds.
			x = surround(x, axis+2, w.Before[axis], w.After[axis], x.Scalar(0))
			w.Before[axis] = 0
		}
		w.After[axis] = max((count-1)*w.Strides[axis]+w.reach(axis)-w.Before[axis]-x.Shape[axis+2], 0)
	}
	shape := slices.Concat(x.Shape[:2], positions)
	return trace.Apply(trace.Op{
		Name: name, Shape: shape, Work: float64(trace.Size(shape)) * float64(trace.Size(w.kernel)),
		Build: func(in []*node) *node { return f(merged(in[0]), w.kernel, w.Window) },
	}, x)
}
