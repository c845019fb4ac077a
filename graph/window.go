package graph

import "slices"

// Window says how a convolution's kernel, or a pool, moves over the spatial axes of a
// tensor [batch, channels, spatial...]. Each list is nil or has one number for each of those axes.
type Window struct {
	// Strides are the distances between windows. The default is 1, for pools too.
	Strides []int
	// Dilations are the distances between a window's elements. The default is 1.
	Dilations []int
	// Before and After are the padding at the two ends of an axis. A negative one crops.
	Before, After []int
	// OutputPadding lengthens the result of ConvTranspose at the far end.
	OutputPadding []int
	// Groups splits a convolution's channels into so many that do not mix. The default is 1.
	Groups int
	// CountPadding makes AveragePool count the padding as zeros. Otherwise it is left out.
	CountPadding bool
}

// slide is a window along one axis. Element k of window o is at o·stride + k·dilation − before.
type slide struct {
	length, windows          int
	size                     int
	stride, dilation, before int
}

// reach is the distance from a window's first element to its last.
func (s slide) reach() int { return (s.size - 1) * s.dilation }

// widestWindow keeps the products of a Window's numbers from overflowing.
const widestWindow = 1 << 24

// slides checks a window of some size over n. If transposed, n holds the windows, and the lengths follow.
func (w Window) slides(name string, n *Node, size []int, transposed bool) []slide {
	if len(size) == 0 || len(n.shape) != len(size)+2 {
		failf("%s needs shape [batch, channels] and an axis for each of the window's %v, not %v", name, size, n.shape)
	}
	list := func(what string, values []int, usual, least int) []int {
		if len(values) == 0 {
			return slices.Repeat([]int{usual}, len(size))
		}
		if len(values) != len(size) || slices.Min(values) < least || slices.Max(values) > widestWindow {
			failf("%s needs %d numbers from %d to %d for %s, not %v", name, len(size), least, widestWindow, what, values)
		}
		return values
	}
	size = list("the window's size", size, 1, 1)
	strides, dilations := list("Strides", w.Strides, 1, 1), list("Dilations", w.Dilations, 1, 1)
	before, after := list("Before", w.Before, 0, -widestWindow), list("After", w.After, 0, -widestWindow)
	extra := list("OutputPadding", w.OutputPadding, 0, 0)
	if !transposed && slices.Max(extra) > 0 {
		failf("%s takes no OutputPadding, which is for ConvTranspose", name)
	}
	slides := make([]slide, len(size))
	for i, length := range n.shape[2:] {
		s := slide{length: length, size: size[i], stride: strides[i], dilation: dilations[i], before: before[i]}
		spare := s.reach() + 1 - before[i] - after[i]
		if transposed {
			s.windows, s.length = length, (length-1)*s.stride+spare+extra[i]
		} else if length >= spare {
			s.windows = (length-spare)/s.stride + 1
		}
		if s.length < 1 || s.windows < 1 {
			failf("%s leaves nothing of shape %v with a window of %v, dilated by %v and padded by %v and %v",
				name, n.shape, size, dilations, before, after)
		}
		slides[i] = s
	}
	return slides
}

// MaxPool returns the largest element of each window of some size, over the spatial axes of
// [batch, channels, spatial...]. Padding is never the largest. Of equal elements, the first gets the gradient.
func (n *Node) MaxPool(size []int, window Window) *Node {
	for i, s := range slices.Backward(window.slides("MaxPool", n, size, false)) {
		n = n.largest(2+i, s.members("MaxPool", false))
	}
	return n
}

// AveragePool returns the mean of each window of some size, over the spatial axes of [batch, channels, spatial...].
func (n *Node) AveragePool(size []int, window Window) *Node {
	for i, s := range window.slides("AveragePool", n, size, false) {
		members := s.members("AveragePool", window.CountPadding)
		terms := make([][]term, len(members))
		for o, indices := range members {
			divisor := len(indices)
			if window.CountPadding {
				divisor = s.size
			}
			for _, index := range indices {
				terms[o] = append(terms[o], term{index, 1 / float32(divisor)})
			}
		}
		n = n.combine(2+i, terms)
	}
	return n
}

// members lists each window's positions outside the padding.
func (s slide) members(name string, mayBeEmpty bool) [][]int {
	checkTable(name, size([]int{s.windows, s.size}))
	members := make([][]int, s.windows)
	for o := range members {
		for k := range s.size {
			if i := o*s.stride + k*s.dilation - s.before; i >= 0 && i < s.length {
				members[o] = append(members[o], i)
			}
		}
		if len(members[o]) == 0 && !mayBeEmpty {
			failf("%s has a window that holds only padding", name)
		}
	}
	return members
}
