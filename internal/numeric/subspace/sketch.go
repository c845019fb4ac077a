package subspace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Sketch keeps the leading directions of a stream of vectors, in memory that does not grow with their number.
type Sketch struct {
	dim, most int
	rows      []float32 // Their Gram matrix is nearly that of all the vectors so far.
}

// NewSketch returns a sketch that keeps at most some directions, and holds twice as many vectors.
func NewSketch(dim, most int) *Sketch { return &Sketch{dim: dim, most: most} }

// Add counts a vector with a weight.
func (s *Sketch) Add(v []float32, weight float64) {
	if len(s.rows) == 2*s.most*s.dim {
		s.compress()
	}
	s.rows = append(slices.Grow(s.rows, 2*s.most*s.dim-len(s.rows)), make([]float32, s.dim)...)
	AddScaled(s.rows[len(s.rows)-s.dim:], math.Sqrt(weight), v)
}

// compress replaces the rows with their leading singular vectors, each as long as its singular value.
func (s *Sketch) compress() {
	n := len(s.rows) / s.dim
	if n == 0 {
		return
	}
	products, gram := make([]float32, n*n), mat.NewSymDense(n, nil)
	kernel.Gemm(products, kernel.Operand{Data: s.rows}, kernel.Operand{Data: s.rows, Transposed: true}, kernel.View{}, n, n, s.dim)
	for i, product := range products {
		gram.SetSym(i/n, i%n, float64(product))
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(gram, true) { // Only numbers that are not finite fail.
		s.rows = nil
		return
	}
	eigen.VectorsTo(&vectors)
	var mixes []float32
	values := eigen.Values(nil)
	for k := n - 1; k >= max(0, n-s.most) && values[k] > 1e-5*values[n-1]; k-- {
		for i := range n {
			mixes = append(mixes, float32(vectors.At(i, k)))
		}
	}
	kept := make([]float32, len(mixes)/n*s.dim)
	if mixes != nil {
		kernel.Gemm(kept, kernel.Operand{Data: mixes}, kernel.Operand{Data: s.rows}, kernel.View{}, len(mixes)/n, s.dim, n)
	}
	s.rows = append(s.rows[:0], kept...)
}

// Directions returns the leading directions, the most important first.
func (s *Sketch) Directions() Basis {
	s.compress()
	return Span(slices.Collect(slices.Chunk(s.rows, s.dim)))
}

// Outside returns, for each rank r from 1 up, the share of some unit vectors' squared length that lies outside the first r directions.
func (b Basis) Outside(vectors []float32) []float64 {
	y, total := b.Coordinates(vectors), Dot(vectors, vectors)
	outside, left := make([]float64, len(b)), total
	for r := range b {
		for i := r; i < len(y); i += len(b) {
			left -= float64(y[i]) * float64(y[i])
		}
		outside[r] = max(0, left) / max(total, 1e-30)
	}
	return outside
}
