package graph

import (
	"math"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Softmax normalises eⁿ along the last axis. An element of −∞ gets 0.
func (n *Node) Softmax() *Node { return n.SoftmaxAlong(-1) }

// SoftmaxAlong is Softmax along any axis.
func (n *Node) SoftmaxAlong(axis int) *Node { return n.softmax(axis, 0) }

// LogSoftmax returns the logarithm of SoftmaxAlong, and keeps its precision where that is tiny.
func (n *Node) LogSoftmax(axis int) *Node {
	gaps := n.belowTop(axis)
	return gaps.Sub(gaps.Exp().sumKept(axis).Log())
}

// belowTop subtracts the largest finite number that an axis holds, or could hold.
func (n *Node) belowTop(axis int) *Node {
	return n.Sub(n.Max(axis).AtLeast(-math.MaxFloat32).StopGradient().Reshape(n.resized(axis, 1)...))
}

// longestSoftmax is the longest axis that is summed in float32, with a lane for each vector.
const longestSoftmax = 1 << 11

// softmax divides by a sum of at least leastSum. The sum is at least 1 unless every element is −∞.
func (n *Node) softmax(axis int, leastSum float32) *Node {
	outer, length, inner := n.around(axis)
	if n.graph.stock || length > longestSoftmax {
		e := n.belowTop(axis).Exp()
		return e.Div(e.sumKept(axis).AtLeast(float64(leastSum)))
	}
	forward := func(out []float32, in [][]float32) {
		s := borrow()
		defer s.release()
		x := kernel.View{Data: s.take(length * kernel.FoldWidth), Stride: kernel.FoldWidth}
		sums := s.take(x.Stride)
		clear(x.Data)
		if inner == 1 {
			softmaxOfRows(out, in[0], x, sums, length, leastSum)
			return
		}
		for block := range outer {
			softmaxOfColumns(part(out, block, outer), part(in[0], block, outer), x, sums, length, leastSum)
		}
	}
	return apply(op{name: "Softmax", forward: forward, backward: func(y, g *Node) []*Node {
		return []*Node{g.Sub(g.Mul(y).sumKept(axis)).Mul(y)}
	}}, n.shape, n)
}

func softmaxOfRows(dst, src []float32, x kernel.View, sums []float32, length int, leastSum float32) {
	for first := 0; first < len(dst); first += x.Stride * length {
		rows := min(x.Stride, (len(dst)-first)/length)
		kernel.Transpose(x, kernel.View{Data: src[first:], Stride: length}, rows, length)
		softmaxInLanes(x, sums[:kernel.Padded(rows)], length, leastSum)
		kernel.Transpose(kernel.View{Data: dst[first:], Stride: length}, x, length, rows)
	}
}

func softmaxOfColumns(dst, src []float32, x kernel.View, sums []float32, length int, leastSum float32) {
	inner := len(dst) / length
	for first := 0; first < inner; first += x.Stride {
		cols := min(x.Stride, inner-first)
		for i := range length {
			copy(x.Data[i*x.Stride:], src[i*inner+first:][:cols])
		}
		softmaxInLanes(x, sums[:kernel.Padded(cols)], length, leastSum)
		for i := range length {
			copy(dst[i*inner+first:][:cols], x.Data[i*x.Stride:])
		}
	}
}

// softmaxInLanes replaces the first len(sums) columns of x by their softmax.
func softmaxInLanes(x kernel.View, sums []float32, rows int, leastSum float32) {
	exponentials(x, sums, rows, leastSum)
	kernel.MapRows(kernel.Div, rows, len(sums), x, kernel.View{}, x, kernel.View{Data: sums})
}

// exponentials replaces the first len(sums) columns of x by e^(x − the column's largest), and sums them.
func exponentials(x kernel.View, sums []float32, rows int, leastSum float32) {
	fold, none := kernel.View{Data: sums}, kernel.View{}
	kernel.Fill(sums, -math.MaxFloat32)
	kernel.MapRows(kernel.Max, rows, len(sums), fold, none, fold, x)
	kernel.MapRows(kernel.ExpGapOrZero, rows, len(sums), x, none, x, fold)
	clear(sums)
	kernel.MapRows(kernel.Add, rows, len(sums), fold, none, fold, x)
	for i, sum := range sums {
		if sum < leastSum {
			sums[i] = leastSum
		}
	}
}
