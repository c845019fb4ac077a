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
	sets, order := n.shape[0], n.shape[1]
	area := order * order
	s := &symmetric{order: order, shift: shift, a: make([]float64, area), column: make([]float64, order)}
	logDet := func(out []float32, in [][]float32) {
		for set := range out {
			value, _ := mat.LogDet(s.load(in[0][set*area:]))
			out[set] = float32(value)
		}
	}
	scaledInverse := func(out []float32, in [][]float32) {
		for set, scale := range in[1] {
			s.invert(in[0][set*area:])
			s.store(out[set*area:], float64(scale))
		}
	}
	if order <= largestAcrossSets {
		scaledInverse = newSweeper(s).scaledInverse
	}
	return apply(op{name: "LogDet", forward: logDet, backward: func(_, g *Node) []*Node {
		return []*Node{apply(op{name: "the gradient of LogDet", forward: scaledInverse}, n.shape, n, g)}
	}}, []int{sets}, n)
}

// symmetric is the work space for one matrix at a time.
type symmetric struct {
	order     int
	shift     float64
	a, column []float64
}

func (s *symmetric) load(m []float32) *mat.Dense {
	n := s.order
	for i := range n {
		for j := range i + 1 {
			x := (float64(m[i*n+j]) + float64(m[j*n+i])) / 2
			s.a[i*n+j], s.a[j*n+i] = x, x
		}
		s.a[i*n+i] += s.shift
	}
	return mat.NewDense(n, n, s.a)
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

func (s *symmetric) store(out []float32, scale float64) {
	n := s.order
	for i := range n {
		for j, x := range s.a[i*n:][:i+1] {
			y := float32(-scale * x)
			out[i*n+j], out[j*n+i] = y, y
		}
	}
}
