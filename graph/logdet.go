package graph

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// LogDet returns log |det(A + shift·I)| for each symmetric matrix A of n, whose
// shape is [sets, size, size]. It reads A as (A + Aᵀ)/2, and factorises in float64.
func (n *Node) LogDet(shift float64) *Node {
	if len(n.shape) != 3 || n.shape[1] != n.shape[2] {
		failf("LogDet needs shape [sets, size, size], not %v", n.shape)
	}
	t := newTriangle(n.shape[1], true)
	return t.logDet(t.fold(n).Scale(0.5), shift)
}

// PairLogDet is n.PairMatrix(0).LogDet(diagonal), without the cost of the matrices.
func (n *Node) PairLogDet(diagonal float64) *Node {
	return n.pairTriangle("PairLogDet").logDet(n, diagonal)
}

func (t triangle) logDet(n *Node, shift float64) *Node {
	length := len(t.cells)
	s := &symmetric{triangle: t, shift: shift, a: make([]float64, t.order*t.order), column: make([]float64, t.order)}
	logDet := func(out []float32, in [][]float32) {
		for set := range out {
			value, _ := mat.LogDet(s.load(in[0][set*length:]))
			out[set] = float32(value)
		}
	}
	gradient := func(out []float32, in [][]float32) {
		for set, scale := range in[1] {
			s.gradient(out[set*length:], in[0][set*length:], scale)
		}
	}
	if t.order <= largestAcrossSets {
		gradient = newSweeper(s).gradients
	}
	return apply(op{name: "LogDet", forward: logDet, backward: func(_, g *Node) []*Node {
		return []*Node{apply(op{name: "the gradient of LogDet", forward: gradient}, n.shape, n, g)}
	}}, n.shape[:1], n)
}

// symmetric is the work space for one matrix at a time.
type symmetric struct {
	triangle
	shift     float64
	a, column []float64
}

func (s *symmetric) load(row []float32) *mat.Dense {
	n := s.order
	clear(s.a)
	for c, ij := range s.cells {
		s.a[ij[0]*n+ij[1]], s.a[ij[1]*n+ij[0]] = float64(row[c]), float64(row[c])
	}
	for i := range n {
		s.a[i*n+i] += s.shift
	}
	return mat.NewDense(n, n, s.a)
}

// gradient writes scale times the inverse's cells, those that stand for two elements doubled.
func (s *symmetric) gradient(out, row []float32, scale float32) {
	s.invert(row)
	for c, ij := range s.cells {
		if out[c] = -scale * float32(s.a[ij[1]*s.order+ij[0]]); c < s.pairs {
			out[c] *= 2
		}
	}
}

// invert leaves minus the inverse of m in the lower triangle of s.a. Sweeping
// without pivots is stable for a positive definite matrix; any other gets an LU.
func (s *symmetric) invert(m []float32) {
	if s.load(m); s.sweep() {
		return
	}
	a := s.load(m)
	var inverse mat.Dense
	if err := inverse.Inverse(a); err != nil { // singular to working precision
		for i := range s.a {
			s.a[i] = math.NaN()
		}
		return
	}
	a.Scale(-1, &inverse)
}

// sweep applies Goodnight's symmetric sweep operator to every pivot.
func (s *symmetric) sweep() bool {
	n, a, column := s.order, s.a, s.column
	for k := range n {
		if !(a[k*n+k] > 0) {
			return false
		}
		scale := 1 / a[k*n+k]
		copy(column, a[k*n:k*n+k+1])
		for i := k + 1; i < n; i++ {
			column[i] = a[i*n+k]
		}
		for i, c := range column {
			row, factor := a[i*n:][:i+1], c*scale
			for j, x := range column[:len(row)] {
				row[j] -= factor * x
			}
		}
		for i, c := range column {
			a[max(i, k)*n+min(i, k)] = c * scale
		}
		a[k*n+k] = -scale
	}
	return true
}
