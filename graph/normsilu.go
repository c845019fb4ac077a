package graph

import (
	"math"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// NormSiLU returns SiLU(y·scale + shift), where y is n with each run of length elements normalized as by
// Normalize. For a group norm, whose scale and shift are constant along the last axes, it is one op.
func (n *Node) NormSiLU(length int, eps float64, scale, shift *Node) *Node {
	twin := func(in []*Node) *Node {
		return in[0].Reshape(-1, length).Normalize(1, eps).Reshape(n.shape...).MulAdd(in[1], in[2]).SiLU()
	}
	c := n.perVector(scale, shift)
	if c == nil || length%(size(n.shape)/size(c[0].shape)) != 0 {
		return twin([]*Node{n, scale, shift})
	}
	channels := length / (size(n.shape) / size(c[0].shape)) // in one run
	forward := func(out []float32, in [][]float32) {
		s := borrow()
		defer s.release()
		scalars, partial := s.take(3*len(in[1])), s.take(kernel.FoldWidth)
		for run := range len(out) / length {
			mean, variance := moments(in[0][run*length:][:length], partial)
			factor := 1 / math.Sqrt(variance+eps)
			for i := run * channels; i < (run+1)*channels; i++ {
				scalars[3*i], scalars[3*i+1], scalars[3*i+2] = mean, float32(factor*float64(in[1][i])), in[2][i]
			}
		}
		kernel.MapByRow(kernel.NormSiLU, out, scalars, in[0])
	}
	return Fuse("NormSiLU", forward, twin, n, c[0], c[1])
}

// moments takes the variance in a second pass. partial is work space of FoldWidth.
func moments(x, partial []float32) (mean float32, variance float64) {
	rows, sums := len(x)/kernel.FoldWidth, kernel.View{Data: partial}
	body, rest := kernel.View{Data: x, Stride: kernel.FoldWidth}, x[rows*kernel.FoldWidth:]
	clear(partial[copy(partial, rest):])
	kernel.MapRows(kernel.Add, rows, kernel.FoldWidth, sums, kernel.View{}, sums, body)
	mean = total(partial, nil) / float32(len(x))

	clear(partial)
	for i, v := range rest {
		partial[i] = (v - mean) * (v - mean)
	}
	kernel.MapRows(kernel.AddParabola, rows, kernel.FoldWidth, sums, kernel.View{Data: []float32{mean, 1}}, sums, body)
	if squares := total(partial, nil); safe(squares) {
		return mean, float64(squares) / float64(len(x))
	}
	return mean, wideVariance(x, mean)
}

// wideVariance serves where the squares leave float32's range.
func wideVariance(x []float32, mean float32) (variance float64) {
	for _, v := range x {
		variance += float64(v-mean) * float64(v-mean)
	}
	return variance / float64(len(x))
}
