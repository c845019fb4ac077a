package graph

import (
	"math"
	"sync"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Normalize returns (n − mean)/√(variance + eps), over all the axes from one on. Followed by
// MulAdd, it is the layer norm from axis −1, and the instance norm from axis 2. The group norm is
//
//	x.Reshape(batch, groups, -1).Normalize(2, 1e-5).Reshape(x.Shape()...).MulAdd(scale, shift)
//
// where scale and shift have shape [channels, 1, 1].
func (n *Node) Normalize(from int, eps float64) *Node { return n.normalize(from, eps, true) }

// RMSNormalize returns n/√(mean of n² + eps), over all the axes from one on.
func (n *Node) RMSNormalize(from int, eps float64) *Node { return n.normalize(from, eps, false) }

// normalize has y = r·(x − mean) and the gradient r·(g − mean g − y·mean(g·y)), with or without the first two means.
func (n *Node) normalize(from int, eps float64, centred bool) *Node {
	if !(eps >= 0) {
		failf("a norm needs an eps of at least 0, not %v", eps)
	}
	x := n.Reshape(-1, size(n.shape[n.axis(from):]))
	mean := func(v *Node) *Node { return v.Mean(1).Reshape(-1, 1) }
	centre := func(v *Node) *Node {
		if centred {
			return v.Sub(mean(v))
		}
		return v
	}
	r := sync.OnceValue(func() *Node { return mean(centre(x).Square()).Affine(1, eps).Sqrt().Reciprocal() })
	k := &normalizer{length: x.shape[1], eps: eps, centred: centred}
	return apply(op{name: "Normalize", forward: k.forward, backward: func(y, g *Node) []*Node {
		return []*Node{centre(g).AddScaled(mean(g.Mul(y)).Neg(), y).Mul(r())}
	}}, x.shape, x).Reshape(n.shape...)
}

// normalizer takes the variance in a second pass, so that a large mean costs no precision.
type normalizer struct {
	length  int
	eps     float64
	centred bool
	dots    *kernel.RowDots
}

// normalizedAtOnce is the number of elements that stay in cache between the passes.
const normalizedAtOnce = 1 << 12

func (k *normalizer) forward(out []float32, in [][]float32) {
	if k.dots == nil {
		k.dots = kernel.NewRowDots(k.length)
	}
	s := borrow()
	defer s.release()
	block := min(len(out), max(1, normalizedAtOnce/k.length)*k.length)
	ones, gaps, sums := s.take(block), s.take(block), s.take(block/k.length)
	kernel.Fill(ones, 1)
	for first := 0; first < len(out); first += block {
		x := in[0][first:min(first+block, len(out))]
		perRow := sums[:len(x)/k.length]
		if k.centred {
			k.dots.Into(perRow, x, ones)
			for i := range perRow {
				perRow[i] /= -float32(k.length)
			}
			kernel.MapByRow(kernel.Shift, gaps[:len(x)], perRow, x)
			x = gaps[:len(x)]
		}
		k.dots.Into(perRow, x, x)
		for i, square := range perRow {
			sum := float64(square)
			if !safe(square) {
				sum = wideDot(x, x, i, k.length)
			}
			perRow[i] = float32(1 / math.Sqrt(sum/float64(k.length)+k.eps))
		}
		kernel.ScaleRows(out[first:][:len(x)], perRow, x)
	}
}
