package graph

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// The ops of this file see a tensor as a list of vectors. They work in float32,
// and take a vector again in float64 if an intermediate result is not safe.

// safe reports whether x is far from both ends of float32's range. 0 and NaN are not.
func safe(x float32) bool { return danger(x)>>31 == 0 }

// danger has its top bit set unless 2⁻⁶⁴ ≤ |x| < 2⁶⁴, where the biased exponent plus 65 is from 128 to 255.
func danger(x float32) uint32 { return ^(math.Float32bits(x)<<1 + 65<<24) }

func allSafe(values []float32) bool {
	var found uint32
	for ; len(values) >= 4; values = values[4:] {
		found |= danger(values[0]) | danger(values[1]) | danger(values[2]) | danger(values[3])
	}
	for _, x := range values {
		found |= danger(x)
	}
	return found>>31 == 0
}

// wideDot returns the dot product of vector i of a and of b, in float64.
func wideDot(a, b []float32, i, length int) (sum float64) {
	for j := i * length; j < (i+1)*length; j++ {
		sum += float64(a[j]) * float64(b[j])
	}
	return sum
}

// leads reports whether n has one number for each vector of m: whether it has
// one element, or m's shape with some of the last axes cut to length 1.
func (n *Node) leads(m *Node) bool {
	if size(n.shape) == 1 {
		return true
	}
	kept := len(n.shape)
	for n.shape[kept-1] == 1 {
		kept--
	}
	return len(n.shape) == len(m.shape) && slices.Equal(n.shape[:kept], m.shape[:kept])
}

// sumTo adds up each of n's vectors, into the shape of a c that leads it.
func (n *Node) sumTo(c *Node) *Node { return n.Reshape(size(c.shape), -1).Sum(1).Reshape(c.shape...) }

// Blend returns k₀·x + k₁·y in one pass. x and y have one shape, and k has shape [2].
func Blend(k, x, y *Node) *Node {
	if !slices.Equal(k.shape, []int{2}) || !slices.Equal(x.shape, y.shape) {
		failf("Blend needs two factors and two tensors of one shape, not %v, %v and %v", k.shape, x.shape, y.shape)
	}
	forward := func(out []float32, in [][]float32) { kernel.Map(kernel.Blend, out, in[0], in[1], in[2]) }
	return apply(op{name: "Blend", forward: forward, backward: func(_, g *Node) []*Node {
		a, b := k.Slice(0, 0, 1), k.Slice(0, 1, 2)
		return []*Node{Concat(0, g.Mul(x).sumTo(a), g.Mul(y).sumTo(b)), g.Mul(a), g.Mul(b)}
	}}, x.shape, k, x, y)
}

// Norm returns the Euclidean norm over all the axes from one on, which stay
// with length 1. It is right even where the squares leave float32's range.
func (n *Node) Norm(from int) *Node {
	shape := n.Shape()
	for axis := n.axis(from); axis < len(shape); axis++ {
		shape[axis] = 1
	}
	length := size(n.shape) / size(shape)
	dots := kernel.NewRowDots(length)
	forward := func(out []float32, in [][]float32) {
		dots.Into(out, in[0], in[0])
		for i, square := range out {
			if safe(square) {
				out[i] = float32(math.Sqrt(float64(square)))
			} else {
				out[i] = float32(math.Sqrt(wideDot(in[0], in[0], i, length)))
			}
		}
	}
	return apply(op{name: "Norm", forward: forward,
		backward: func(out, g *Node) []*Node { return []*Node{n.MulRatio(g, out)} }}, shape, n)
}

// NormBelow returns 1 where n's norm is below the bound, 0 where it is not, and NaN
// if either is NaN. bound has n's shape with some last axes of length 1, over which
// the norm runs. No gradient passes. It is quicker than Norm if bounds are far above.
func (n *Node) NormBelow(bound *Node) *Node {
	if !bound.leads(n) {
		failf("NormBelow needs one bound for each vector of %v, not %v", n.shape, bound.shape)
	}
	length := size(n.shape) / size(bound.shape)
	forward := func(out []float32, in [][]float32) {
		all := kernel.Dot(in[0], in[0]) // No vector is longer than all of them together.
		if !safe(float32(all)) {
			all = math.Inf(1)
		}
		for i, b := range in[1] {
			own, square := all, float64(b)*float64(b)
			if 2*all >= square {
				own = wideDot(in[0], in[0], i, length)
			}
			switch {
			case math.IsNaN(own) || math.IsNaN(square):
				out[i] = float32(math.NaN())
			case b > 0 && own < square:
				out[i] = 1
			default:
				out[i] = 0
			}
		}
	}
	return apply(op{name: "NormBelow", forward: forward, backward: noGradient}, bound.shape, n, bound)
}

// Along returns n·m / m·m over the last axis, which stays with length 1: the
// multiple of m that is n's component along m. It is 0 where m is 0, and right
// even where the products leave float32's range.
func (n *Node) Along(m *Node) *Node {
	if !slices.Equal(n.shape, m.shape) {
		failf("Along needs two tensors of one shape, not %v and %v", n.shape, m.shape)
	}
	length, shape := n.Dim(-1), n.resized(-1, 1)
	dots, nm, mm := kernel.NewRowDots(length), make([]float32, size(shape)), make([]float32, size(shape))
	forward := func(out []float32, in [][]float32) {
		dots.WithSquares(nm, mm, in[0], in[1])
		kernel.Map(kernel.Div, out, nil, nm, mm)
		if allSafe(nm) && allSafe(mm) {
			return
		}
		for i, product := range nm {
			if !safe(product) || !safe(mm[i]) {
				out[i] = float32(ratio(wideDot(in[0], in[1], i, length), wideDot(in[1], in[1], i, length)))
			}
		}
	}
	return apply(op{name: "Along", forward: forward, backward: func(out, g *Node) []*Node {
		square := m.Square().sumTo(out)
		return []*Node{m.MulRatio(g, square), n.AddScaled(out.Scale(-2), m).MulRatio(g, square)}
	}}, shape, n, m)
}

// ratio is a/b, or 0 if b is 0.
func ratio(a, b float64) float64 {
	if b == 0 {
		return 0
	}
	return a / b
}

// MulRatio returns n·a/b, and 0 where b is 0. It is right even where a/b leaves
// float32's range. a and b have one shape: n's, with some last axes of length 1.
func (n *Node) MulRatio(a, b *Node) *Node {
	if !slices.Equal(a.shape, b.shape) || !a.leads(n) {
		failf("MulRatio needs two numbers for each vector of %v, not %v and %v", n.shape, a.shape, b.shape)
	}
	factors, length := make([]float32, size(a.shape)), size(n.shape)/size(a.shape)
	forward := func(out []float32, in [][]float32) {
		kernel.Map(kernel.Div, factors, nil, in[1], in[2])
		kernel.ScaleRows(out, factors, in[0])
		for i, factor := range factors {
			if safe(factor) {
				continue
			}
			wide := ratio(float64(in[1][i]), float64(in[2][i]))
			for j := i * length; j < (i+1)*length; j++ {
				out[j] = float32(wide * float64(in[0][j]))
			}
		}
	}
	return apply(op{name: "MulRatio", forward: forward, backward: func(out, g *Node) []*Node {
		ones := n.graph.Full(1, b.shape...)
		over := func(x *Node) *Node { return g.Mul(x).sumTo(b).MulRatio(ones, b) }
		return []*Node{g.MulRatio(a, b), over(n), over(out).Neg()}
	}}, n.shape, n, a, b)
}
