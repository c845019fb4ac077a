package graph

import (
	"math"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// LayerNorm returns n.Normalize(-1, eps).MulAdd(scale, shift). It is one op if 32 divides the length
// of the last axis, and scale and shift are each one vector, or one for each position of the first axis.
func (n *Node) LayerNorm(eps float64, scale, shift *Node) *Node {
	twin := func(in []*Node) *Node { return in[0].Normalize(-1, eps).MulAdd(in[1], in[2]) }
	length := n.Dim(-1)
	fits := func(c *Node) bool {
		vectors := size(c.shape) / length
		return len(c.shape) <= len(n.shape) && c.Dim(-1) == length &&
			(vectors == 1 || len(c.shape) == len(n.shape) && vectors == c.Dim(0) && vectors == n.Dim(0))
	}
	if length%32 != 0 || !fits(scale) || !fits(shift) {
		return twin([]*Node{n, scale, shift})
	}
	k := &layerNorm{length: length, eps: eps}
	return Fuse("LayerNorm", k.forward, twin, n, scale, shift)
}

// layerNorm adds the four quarters of each row, and then gives each row a lane.
type layerNorm struct {
	length int
	eps    float64
}

const normedRows = 2 * kernel.Lanes

var threeOnes = []float32{1, 1, 1}

func (k *layerNorm) forward(out []float32, in [][]float32) {
	s, quarter := borrow(), k.length/4
	defer s.release()
	partial, turned := s.rows(normedRows, quarter), s.rows(quarter, normedRows)
	sums, scalars := kernel.View{Data: s.take(normedRows)}, kernel.View{Data: s.take(2 * normedRows), Stride: 2}
	add := func(op kernel.Op, c, x kernel.View, rows int) []float32 {
		kernel.MapRows(op, rows, quarter, partial, c, x, after(x, quarter), after(x, 2*quarter), after(x, 3*quarter))
		kernel.Transpose(turned, partial, max(rows, 8), quarter) // Fewer rows would go one number at a time.
		clear(sums.Data)
		kernel.MapRows(kernel.Add, quarter, normedRows, sums, kernel.View{}, sums, turned)
		return sums.Data[:rows]
	}
	groups := max(len(in[1]), len(in[2])) / k.length
	each := len(out) / k.length / groups
	for group := range groups {
		scale, shift := kernel.View{Data: in[1][group*k.length%len(in[1]):]}, kernel.View{Data: in[2][group*k.length%len(in[2]):]}
		for first := 0; first < each; first += normedRows {
			rows, at := min(normedRows, each-first), (group*each+first)*k.length
			x := kernel.View{Data: in[0][at:], Stride: k.length}
			for i, sum := range add(kernel.Combine, kernel.View{Data: threeOnes}, x, rows) {
				scalars.Data[2*i] = sum / float32(k.length)
			}
			for i, squares := range add(kernel.SquaredGaps, scalars, x, rows) {
				variance := float64(squares) / float64(k.length)
				if !safe(squares) {
					variance = wideVariance(x.Data[i*k.length:][:k.length], scalars.Data[2*i])
				}
				scalars.Data[2*i+1] = float32(1 / math.Sqrt(variance+k.eps))
			}
			kernel.MapRows(kernel.NormAffine, rows, k.length, kernel.View{Data: out[at:], Stride: k.length}, scalars, x, scale, shift)
		}
	}
}
