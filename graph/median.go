package graph

import (
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/vector"
)

// Median returns the median along the last axis, which it removes. Of two
// middle values it takes the lower. It is held constant: no gradient passes.
func (n *Node) Median() *Node { return n.orderStatistic((n.Dim(-1) - 1) / 2) }

// orderStatistic returns the element of the given rank along the last axis.
func (n *Node) orderStatistic(rank int) *Node {
	length := n.Dim(-1)
	row := make([]float32, length)
	forward := func(out []float32, in [][]float32) {
		for i := range out {
			copy(row, in[0][i*length:])
			out[i] = vector.Nth(row, rank)
		}
	}
	if length <= longestInVectors {
		selector := kernel.NewSelector(length, rank)
		forward = acrossRows(length, func(x kernel.View, _ int) []float32 { return selector.Select(x.Data) })
	}
	return apply(op{name: "OrderStatistic", forward: forward, backward: noGradient}, n.without(-1), n)
}

// longestInVectors is the length up to which a row shares a vector with others.
const longestInVectors = 256
