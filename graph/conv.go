package graph

import (
	"slices"
	"sync"
)

// Conv returns the convolution of n, [batch, in, spatial...], with the kernels w, [out, in/groups, size...],
// plus bias, which is [out] or nil. As in PyTorch and ONNX, the kernels are not flipped.
// Kernels of 3×3 from [Graph.Constant] may go by Winograd's method, which rounds about ten times as coarsely.
func (n *Node) Conv(w, bias *Node, window Window) *Node {
	c := newConvolution("Conv", n, w, window, false)
	if bias != nil {
		checkBias(bias, c.outputs[1])
	}
	return c.apply(n, w, bias)
}

// ConvTranspose returns the transpose of Conv, which enlarges by the strides. n has shape
// [batch, in, spatial...], w [in, out/groups, size...], and bias [out] or is nil.
func (n *Node) ConvTranspose(w, bias *Node, window Window) *Node {
	c := newConvolution("ConvTranspose", n, w, window, true)
	if bias != nil {
		checkBias(bias, c.inputs[1])
	}
	return c.transpose(n, w, bias)
}

func checkBias(bias *Node, channels int) {
	if !slices.Equal(bias.shape, []int{channels}) {
		failf("a bias of shape %v does not fit %d channels", bias.shape, channels)
	}
}

// convolution is the form Σ y·Conv(x, w), which is linear in each of x, w and y. Its three
// derivatives are the three ops here, so the gradients of each are the other two.
type convolution struct {
	inputs, weights, outputs []int // the shapes of x, w and y
	groups, in, out          int   // in and out count the channels of one group
	slides                   []slide
	canvas                   func() *canvas
}

func newConvolution(name string, n, w *Node, window Window, transposed bool) *convolution {
	if len(w.shape) < 3 || len(w.shape) != len(n.shape) {
		failf("%s needs a tensor and weights of one rank, at least 3, not shapes %v and %v", name, n.shape, w.shape)
	}
	groups := max(1, window.Groups)
	channels := w.shape[1] * groups
	if transposed {
		channels = w.shape[0]
	}
	if window.Groups < 0 || w.shape[0]%groups != 0 || n.shape[1] != channels {
		failf("%s cannot apply weights of shape %v, with Groups %d, to shape %v", name, w.shape, window.Groups, n.shape)
	}
	c := &convolution{
		inputs: []int{n.shape[0], w.shape[1] * groups}, weights: w.shape, outputs: []int{n.shape[0], w.shape[0]},
		groups: groups, in: w.shape[1], out: w.shape[0] / groups,
	}
	slides := window.slides(name, n, w.shape[2:], transposed)
	cells := []int{max(c.in, c.out)}
	for _, s := range slides {
		c.inputs, c.outputs = append(c.inputs, s.length), append(c.outputs, s.windows)
		cells = append(cells, s.windows+s.reach()/s.stride, min(s.stride, s.size))
	}
	checkTable(name, size(cells))
	c.slides = slides
	c.canvas = sync.OnceValue(func() *canvas { return newCanvas(slides) })
	return c
}

func (c *convolution) apply(x, w, bias *Node) *Node {
	forward := c.convolve
	if fast := newWinograd(c); fast != nil && w.keeps == always {
		forward = fast.convolve
	}
	return applyBiased(op{name: "Conv", forward: forward, backward: func(_, g *Node) []*Node {
		return []*Node{c.transpose(g, w, nil), c.correlation(x, g)}
	}}, c.outputs, x, w, bias)
}

func (c *convolution) transpose(y, w, bias *Node) *Node {
	return applyBiased(op{name: "ConvTranspose", forward: c.spread, backward: func(_, g *Node) []*Node {
		return []*Node{c.apply(g, w, nil), c.correlation(g, y)}
	}}, c.inputs, y, w, bias)
}

// applyBiased gives o a third input and its gradient, unless the bias of the channels is nil.
func applyBiased(o op, shape []int, x, w, bias *Node) *Node {
	if bias == nil {
		return apply(o, shape, x, w)
	}
	backward := o.backward
	o.backward = func(out, g *Node) []*Node {
		return append(backward(out, g), g.Reshape(g.shape[0], g.shape[1], -1).Sum(2).Sum(0))
	}
	return apply(o, shape, x, w, bias)
}

func (c *convolution) correlation(x, y *Node) *Node {
	return apply(op{name: "the gradient of Conv's weights", forward: c.correlate, backward: func(_, g *Node) []*Node {
		return []*Node{c.transpose(y, g, nil), c.apply(x, g, nil)}
	}}, c.weights, x, y)
}
