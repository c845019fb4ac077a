package trace

import (
	"slices"

	"github.com/sriw-flow/sriw/graph"
)

// strides returns how far apart the neighbours along each axis are.
func strides(shape []int) []int {
	out := make([]int, len(shape))
	for i := range out {
		out[i] = Size(shape[i+1:])
	}
	return out
}

// strided returns the constant whose element at an index is x's at Σ index·stride.
func (x *Tensor) strided(shape, strides []int) *Tensor {
	out := x.trace.Zeros(x.Type, shape...)
	fillStrided(out.Floats, x.Floats, shape, strides)
	fillStrided(out.Ints, x.Ints, shape, strides)
	return out
}

func fillStrided[T any](dst, src []T, shape, strides []int) {
	switch {
	case len(dst) == 0:
	case len(shape) == 1:
		for i := range dst {
			dst[i] = src[i*strides[0]]
		}
	default:
		block := len(dst) / shape[0]
		for i := range shape[0] {
			fillStrided(dst[i*block:][:block], src[i*strides[0]:], shape[1:], strides[1:])
		}
	}
}

// Transpose returns the tensor whose axis i is x's axis order[i].
func (x *Tensor) Transpose(order ...int) *Tensor {
	if !slices.Equal(slices.Sorted(slices.Values(order)), Count(0, x.Rank())) {
		Failf("%v is no order of the axes of %v", order, x.Shape)
	}
	own := strides(x.Shape)
	var shape, moved, long []int
	hidden := []int{0}
	for _, axis := range order {
		shape, moved, hidden = append(shape, x.Shape[axis]), append(moved, own[axis]), append(hidden, axis+1)
		if x.Shape[axis] != 1 {
			long = append(long, axis)
		}
	}
	if slices.IsSorted(long) {
		return x.Reshape(shape...)
	}
	if x.Constant() {
		return x.strided(shape, moved)
	}
	build := func(in []*graph.Node) *graph.Node { return in[0].Transpose(hidden...) }
	moves := func(steps []int) (offset int, moved []int) {
		for _, axis := range order {
			moved = append(moved, steps[axis])
		}
		return 0, moved
	}
	y := Apply(Op{Name: "Transpose", Shape: shape, Build: build, moves: moves}, x)
	if v := y.view(furthestView); v.whole() { // It may undo an earlier one.
		y = v.Of.Reshape(shape...)
		y.Type = x.Type
	}
	return y
}

// Count returns the integers from ≤ i < to.
func Count(from, to int) []int {
	list := make([]int, Size([]int{max(to-from, 0)}))
	for i := range list {
		list[i] = from + i
	}
	return list
}

// Common returns the shape that some shapes broadcast to, by NumPy's rules.
func Common(shapes ...[]int) (common []int) {
	for _, shape := range shapes {
		common = append(slices.Repeat([]int{1}, max(len(shape)-len(common), 0)), common...)
		tail := common[len(common)-len(shape):]
		for i, length := range shape {
			if tail[i] == 1 {
				tail[i] = length
			} else if length != 1 && length != tail[i] {
				misfitf("the shapes %v do not broadcast", shapes)
			}
		}
	}
	return common
}

// Broadcast stretches x to a shape.
func (x *Tensor) Broadcast(shape ...int) *Tensor {
	if !slices.Equal(Common(x.Shape, shape), shape) {
		misfitf("the shape %v does not broadcast to %v", x.Shape, shape)
	}
	if x = x.Ranked(len(shape)); slices.Equal(x.Shape, shape) {
		return x
	}
	if !x.Constant() {
		build := func(in []*graph.Node) *graph.Node { return in[0].Broadcast(Led(in[0].Dim(0), shape)...) }
		return Apply(Op{Name: "Broadcast", Shape: shape, Build: build}, x)
	}
	steps := strides(x.Shape)
	for i, length := range x.Shape {
		if length == 1 {
			steps[i] = 0
		}
	}
	return x.strided(shape, steps)
}

// Slice returns the positions from ≤ i < to along an axis.
func (x *Tensor) Slice(axis, from, to int) *Tensor {
	if axis = x.Axis(axis); from < 0 || to < from || to > x.Shape[axis] {
		Failf("axis %d of the shape %v has no positions from %d to %d", axis, x.Shape, from, to)
	}
	if to-from == x.Shape[axis] {
		return x
	}
	if x.Constant() {
		return x.Take(axis, Count(from, to))
	}
	build := func(in []*graph.Node) *graph.Node { return in[0].Slice(axis+1, from, to) }
	moves := func(steps []int) (offset int, moved []int) { return from * steps[axis], steps }
	return Apply(Op{Name: "Slice", Shape: x.With(axis, to-from), Build: build, moves: moves}, x)
}

// Take returns some positions along an axis, in any order and with repeats.
func (x *Tensor) Take(axis int, positions []int) *Tensor {
	axis = x.Axis(axis)
	length, shape, inner := x.Shape[axis], x.With(axis, len(positions)), Size(x.Shape[axis+1:])
	x.trace.Spend(len(positions))
	adjacent := len(positions) > 0
	for i, p := range positions {
		if p < 0 || p >= length {
			Failf("axis %d of the shape %v has no position %d", axis, x.Shape, p)
		}
		adjacent = adjacent && p == positions[0]+i
	}
	switch {
	case adjacent && (len(positions) == length || !x.Constant()):
		return x.Slice(axis, positions[0], positions[0]+len(positions))
	case !x.Constant():
		build := func(in []*graph.Node) *graph.Node { return in[0].Take(axis+1, positions) }
		return Apply(Op{Name: "Take", Shape: shape, Build: build}, x)
	}
	out := x.trace.Zeros(x.Type, shape...)
	fillTaken(out.Floats, x.Floats, positions, length, inner)
	fillTaken(out.Ints, x.Ints, positions, length, inner)
	return out
}

func fillTaken[T any](dst, src []T, positions []int, length, inner int) {
	for ; len(dst) > 0; src = src[length*inner:] {
		for _, p := range positions {
			dst = dst[copy(dst, src[p*inner:][:inner]):]
		}
	}
}

// Concat joins tensors along an axis.
func Concat(axis int, parts ...*Tensor) *Tensor {
	first := parts[0]
	if i := slices.IndexFunc(parts, func(p *Tensor) bool { return p.Size() > 0 }); i >= 0 {
		first = parts[i]
	}
	axis = first.Axis(axis)
	var full []*Tensor
	length, constant := 0, true
	for _, p := range parts {
		if slices.Equal(p.Shape, []int{0}) { // PyTorch lets this join anything.
			continue
		}
		if p.Rank() != first.Rank() || !slices.Equal(p.With(axis), first.With(axis)) {
			misfitf("the shapes %v and %v cannot be joined along axis %d", first.Shape, p.Shape, axis)
		}
		if length += p.Shape[axis]; p.Size() > 0 {
			full, constant = append(full, p.Cast(first.Type)), constant && p.Constant()
		}
	}
	if len(full) == 1 {
		return full[0]
	}
	if !constant {
		build := func(in []*graph.Node) *graph.Node { return graph.Concat(axis+1, Level(in)...) }
		return Apply(Op{Name: "Concat", Shape: first.With(axis, length), Build: build}, full...)
	}
	out := first.trace.Zeros(first.Type, first.With(axis, length)...)
	outer, at := Size(first.Shape[:axis]), 0
	for i := 0; at < out.Size(); i++ {
		for _, p := range full {
			width := p.Size() / outer
			if out.Type.IsFloat() {
				at += copy(out.Floats[at:], p.Floats[i*width:][:width])
			} else {
				at += copy(out.Ints[at:], p.Ints[i*width:][:width])
			}
		}
	}
	return out
}
