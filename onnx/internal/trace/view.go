package trace

import (
	"slices"

	"github.com/sriw-flow/sriw/graph"
)

// View says where a tensor's elements lie in the one from which transposes and slices took them.
type View struct {
	Of     *Tensor
	offset int
	shape  []int
	steps  []int
}

// furthestView is the most steps that a view looks back through.
const furthestView = 8

// View returns the view of x whose rows are contiguous, which at worst is that of x itself.
func (x *Tensor) View() View {
	v, last := x.view(furthestView), x.Rank()-1
	if x.Shape[last] > 1 && v.steps[last] != 1 {
		return x.view(0)
	}
	v.steps[last] = 1
	return v
}

func (x *Tensor) view(depth int) View {
	own := View{x, 0, x.Shape, strides(x.Shape)}
	if depth == 0 || x.step == nil || x.step.moves == nil {
		return own
	}
	v := x.step.inputs[0].view(depth - 1)
	offset, steps := x.step.moves(v.steps)
	if steps = reshaped(x.step.Shape, steps, x.Shape); steps == nil {
		return own
	}
	return View{v.Of, v.offset + offset, x.Shape, steps}
}

// reshaped returns the steps of the same elements in another shape, or nil if they follow none.
func reshaped(from, steps, to []int) []int {
	out := make([]int, len(to))
	axis, left, step := len(from), 1, 1 // left elements, a step apart, have yet to get an axis.
	for i, length := range slices.Backward(to) {
		for left%length != 0 {
			axis--
			switch {
			case from[axis] == 1:
			case left == 1:
				step = steps[axis]
			case steps[axis] != left*step:
				return nil
			}
			left *= from[axis]
		}
		out[i], left, step = step, left/length, step*length
	}
	return out
}

// whole reports whether the view is all of its tensor, in order.
func (v View) whole() bool {
	for i, step := range strides(v.shape) {
		if v.shape[i] > 1 && v.steps[i] != step {
			return false
		}
	}
	return Size(v.shape) == v.Of.Size()
}

// In returns the view within the node of v.Of, for a hidden axis of some rows.
func (v View) In(n *graph.Node, rows int) graph.View {
	step := v.Of.Size()
	if n.Dim(0) == 1 {
		step = 0
	}
	return graph.View{Of: n, Offset: v.offset, Shape: Led(rows, v.shape), Steps: Led(step, v.steps)}
}
