package graph

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// ranked returns n with leading axes of length 1, up to a rank.
func (n *Node) ranked(rank int) *Node {
	return n.Reshape(append(slices.Repeat([]int{1}, rank-len(n.shape)), n.shape...)...)
}

// align gives the nodes one rank, and returns the shape that they broadcast to, but for some last axes.
func align(name string, nodes []*Node, except int) (aligned []*Node, shape []int) {
	rank := except
	for _, n := range nodes {
		rank = max(rank, len(n.shape))
	}
	shape = slices.Repeat([]int{1}, rank-except)
	for _, n := range nodes {
		n = n.ranked(rank)
		for i, d := range n.shape[:len(shape)] {
			if d != 1 && shape[i] != 1 && d != shape[i] {
				failf("%s cannot broadcast shape %v with %v", name, nodes[0].shape, nodes[len(aligned)].shape)
			}
			shape[i] = max(shape[i], d)
		}
		aligned = append(aligned, n)
	}
	return aligned, shape
}

// expanded broadcasts the nodes to one shape.
func expanded(name string, nodes ...*Node) []*Node {
	nodes, shape := align(name, nodes, 0)
	for i, n := range nodes {
		nodes[i] = n.Broadcast(shape...)
	}
	return nodes
}

// steps returns the distance between neighbours along each axis, which is 0 where the length is 1.
func steps(shape []int) []int {
	out, step := make([]int, len(shape)), 1
	for axis, length := range slices.Backward(shape) {
		if length > 1 {
			out[axis] = step
		}
		step *= length
	}
	return out
}

// offset returns Σ index·step over the axes, for the ith element of a shape.
func offset(i int, shape, steps []int) (at int) {
	for axis := len(shape) - 1; i > 0; axis-- {
		at += i % shape[axis] * steps[axis]
		i /= shape[axis]
	}
	return at
}

// merged drops the axes of length 1, and joins neighbours that every list of steps crosses as one axis.
func merged(shape []int, steps ...[]int) (lengths []int, joined [][]int) {
	joined = make([][]int, len(steps))
	for axis, length := range shape {
		if length == 1 {
			continue
		}
		last := len(lengths) - 1
		joins := last >= 0
		for i := range steps {
			joins = joins && joined[i][last] == length*steps[i][axis]
		}
		if joins {
			length *= lengths[last]
		} else {
			last++
		}
		lengths = append(lengths[:last], length)
		for i := range steps {
			joined[i] = append(joined[i][:last], steps[i][axis])
		}
	}
	return lengths, joined
}

// lanewise applies a kernel to its broadcast inputs. backward returns
// gradients in the output's shape, and lanewise sums them to the inputs'.
// An input that repeats whole rows is read where it is.
func lanewise(o op, k kernel.Op, inputs ...*Node) *Node {
	inputs, shape := align(o.name, inputs, 0)
	for i, in := range inputs {
		if !in.repeatsRows(shape) {
			inputs[i] = in.Broadcast(shape...)
		}
	}
	all := make([][]int, len(inputs))
	for i, in := range inputs {
		all[i] = steps(in.shape)
	}
	lengths, all := merged(shape, all...)
	o.forward, o.pointwise = mapping(k), true
	if last := len(lengths) - 1; last > 0 {
		rows, cols, views := lengths[last-1], lengths[last], make([]kernel.View, len(inputs))
		o.forward = func(out []float32, in [][]float32) {
			for block := range len(out) / (rows * cols) {
				for i := range views {
					views[i] = kernel.View{Data: in[i][offset(block, lengths[:last-1], all[i]):], Stride: all[i][last-1]}
				}
				kernel.MapRows(k, rows, cols, kernel.View{Data: out[block*rows*cols:], Stride: cols}, kernel.View{}, views...)
			}
		}
	}
	backward := o.backward
	o.backward = func(out, g *Node) []*Node {
		grads := backward(out, g)
		for i := range grads {
			for axis, length := range inputs[i].shape {
				if length < shape[axis] {
					grads[i] = grads[i].sumKept(axis)
				}
			}
		}
		return grads
	}
	return apply(o, shape, inputs...)
}

// longRow is the length from which a row's last few elements, which fill no vector, cost little.
const longRow = 16 * kernel.Lanes

// repeatsRows reports whether n, on its way to a shape of its rank, keeps rows that suit the vector kernels.
func (n *Node) repeatsRows(shape []int) bool {
	cols := 1
	for axis := len(shape) - 1; axis >= 0 && n.shape[axis] == shape[axis]; axis-- {
		cols *= shape[axis]
	}
	return !n.graph.stock && (cols%kernel.Lanes == 0 || cols >= longRow)
}

// perVector sees n as a list of vectors, as long as can be, along which each operand is
// constant. It returns the operands with one number for each, or nil if there are no such vectors.
func (n *Node) perVector(operands ...*Node) []*Node {
	shape := n.Shape()
	operands = slices.Clone(operands)
	for i, c := range operands {
		if n.graph.stock || len(c.shape) > len(shape) {
			return nil
		}
		operands[i] = c.ranked(len(shape))
		for axis, length := range operands[i].shape {
			if length != 1 && length != shape[axis] {
				return nil
			}
		}
	}
	for axis := len(shape) - 1; axis >= 0; axis-- {
		if slices.ContainsFunc(operands, func(c *Node) bool { return c.shape[axis] > 1 }) {
			break
		}
		shape[axis] = 1
	}
	if slices.Equal(shape, n.shape) {
		return nil
	}
	for i, c := range operands {
		operands[i] = c.Broadcast(shape...)
	}
	return operands
}

// byVector applies a kernel to n, with the scalar that c holds for each of its vectors.
func (n *Node) byVector(o op, k kernel.Op, c *Node) *Node {
	o.forward = func(out []float32, in [][]float32) { kernel.MapByRow(k, out, in[1], in[0]) }
	o.pointwise = true
	return apply(o, n.shape, n, c)
}
