package graph

// Max returns the largest element along an axis, and removes the axis. A NaN
// wins. Of equal elements, the first gets the gradient.
func (n *Node) Max(axis int) *Node {
	checkTable("Max", n.Dim(axis))
	return n.largest(axis, [][]int{count(n.Dim(axis))}).Reshape(n.without(axis)...)
}

// contest is some lists of positions along an axis, in each of which the largest element of x wins.
type contest struct {
	x                    *Node
	members              [][]int
	outer, length, inner int
	shape                []int // of the winners
}

// largest replaces an axis by the maxima over some lists of its positions.
func (n *Node) largest(axis int, members [][]int) *Node {
	c := &contest{x: n, members: members, shape: n.resized(axis, len(members))}
	c.outer, c.length, c.inner = n.around(axis)
	return apply(op{name: "Max", forward: c.maxima,
		backward: func(_, g *Node) []*Node { return []*Node{c.toWinners(g)} }}, c.shape, n)
}

func (c *contest) maxima(out []float32, in [][]float32) {
	for block := range c.outer {
		dst, src := part(out, block, c.outer), part(in[0], block, c.outer)
		for j, members := range c.members {
			if c.inner == 1 {
				top := src[members[0]]
				for _, i := range members[1:] {
					top = max(top, src[i])
				}
				dst[j] = top
				continue
			}
			tops := dst[j*c.inner:][:c.inner]
			copy(tops, src[members[0]*c.inner:])
			for _, i := range members[1:] {
				for k, x := range src[i*c.inner:][:len(tops)] {
					tops[k] = max(tops[k], x)
				}
			}
		}
	}
}

// winners writes, for each list of one block of x, the position in the block of each lane's winner.
func (c *contest) winners(at []int, x []float32) {
	for j, members := range c.members {
		for k := range c.inner {
			best := members[0]*c.inner + k
			for _, i := range members[1:] {
				if i = i*c.inner + k; x[i] > x[best] || x[i] != x[i] {
					best = i
				}
			}
			at[j*c.inner+k] = best
		}
	}
}

// toWinners adds each element of g to the place of its winner. It and fromWinners are each other's gradient.
func (c *contest) toWinners(g *Node) *Node {
	forward := func(out []float32, in [][]float32) {
		at := make([]int, len(c.members)*c.inner)
		clear(out)
		for block := range c.outer {
			c.winners(at, part(in[1], block, c.outer))
			dst := part(out, block, c.outer)
			for j, x := range part(in[0], block, c.outer) {
				dst[at[j]] += x
			}
		}
	}
	return apply(op{name: "the gradient of Max", forward: forward,
		backward: func(_, h *Node) []*Node { return []*Node{c.fromWinners(h)} }}, c.x.shape, g, c.x)
}

// fromWinners reads h at the places of the winners.
func (c *contest) fromWinners(h *Node) *Node {
	forward := func(out []float32, in [][]float32) {
		at := make([]int, len(c.members)*c.inner)
		for block := range c.outer {
			c.winners(at, part(in[1], block, c.outer))
			dst, src := part(out, block, c.outer), part(in[0], block, c.outer)
			for j, i := range at {
				dst[j] = src[i]
			}
		}
	}
	return apply(op{name: "the second gradient of Max", forward: forward,
		backward: func(_, g *Node) []*Node { return []*Node{c.toWinners(g)} }}, c.shape, h, c.x)
}

// Maximum returns the larger of n and m in each element, or NaN if either is. They broadcast.
// Where they are equal, n gets the gradient.
func (n *Node) Maximum(m *Node) *Node {
	return either("Maximum", n, m, (*Node).GreaterOrEqual, func(out []float32, in [][]float32) {
		for i, a := range in[0] {
			out[i] = max(a, in[1][i])
		}
	})
}

// Minimum is like Maximum, for the smaller.
func (n *Node) Minimum(m *Node) *Node {
	atMost := func(a, b *Node) *Node { return b.GreaterOrEqual(a) }
	return either("Minimum", n, m, atMost, func(out []float32, in [][]float32) {
		for i, a := range in[0] {
			out[i] = min(a, in[1][i])
		}
	})
}

// either applies an op that returns a where first(a, b), and b elsewhere.
func either(name string, a, b *Node, first func(a, b *Node) *Node, forward func(out []float32, in [][]float32)) *Node {
	in := expanded(name, a, b)
	return apply(op{name: name, forward: forward, pointwise: true, backward: func(_, g *Node) []*Node {
		taken := first(in[0], in[1])
		return []*Node{g.only(taken), g.only(taken.not())}
	}}, in[0].shape, in...)
}
