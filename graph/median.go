package graph

import (
	"math"

	"github.com/sriw-flow/sriw/internal/kernel"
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
			out[i] = quickselect(row, rank)
		}
	}
	if length <= longestCounted {
		forward = countingRanks(length, rank)
	}
	return apply(op{name: "OrderStatistic", forward: forward, backward: noGradient}, n.without(-1), n)
}

// longestCounted is the length up to which comparing all pairs in vectors beats selection.
const longestCounted = 128

// countingRanks takes the greatest element that has at most rank others below it.
func countingRanks(length, rank int) func(out []float32, in [][]float32) {
	counts, limit := make([]float32, length*rowsPerBlock), []float32{float32(rank)}
	return acrossRows(length, func(result []float32, x kernel.View, lanes int) {
		below, best := kernel.View{Data: counts, Stride: lanes}, kernel.View{Data: result}
		clear(counts[:length*lanes])
		for j := 0; j < length && rank < length-1; j++ {
			kernel.MapRows(kernel.AddBelow, length, lanes, below, kernel.View{}, below, kernel.View{Data: x.Data[j*lanes:]}, x)
		}
		kernel.Fill(result, float32(math.Inf(-1)))
		kernel.MapRows(kernel.MaxWithin, length, lanes, best, kernel.View{Data: limit}, best, x, below)
	})
}

// quickselect is Hoare's selection. It reorders x.
func quickselect(x []float32, rank int) float32 {
	for low, high := 0, len(x)-1; low < high; {
		pivot, i, j := x[rank], low, high
		for i <= j {
			for x[i] < pivot {
				i++
			}
			for pivot < x[j] {
				j--
			}
			if i <= j {
				x[i], x[j] = x[j], x[i]
				i, j = i+1, j-1
			}
		}
		if j < rank {
			low = i
		}
		if rank < i {
			high = j
		}
	}
	return x[rank]
}
