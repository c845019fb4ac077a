package graph

import "github.com/sriw-flow/sriw/internal/kernel"

// largestAcrossSets is the largest matrix whose inverses are computed with a lane for each set.
const largestAcrossSets = 32

const wide = len(kernel.Wide{})

var zeros [largestAcrossSets]kernel.Wide

// sweeper is symmetric.sweep for many small matrices at once.
type sweeper struct {
	one    *symmetric // for the matrices that are not positive definite
	turned []float32  // the triangles, with a row of lanes for each cell
	lower  [][]kernel.Wide
	column []kernel.Wide
	failed [wide]bool
}

func newSweeper(one *symmetric) *sweeper {
	n := one.order
	s := &sweeper{one: one, turned: make([]float32, len(one.cells)*wide), column: make([]kernel.Wide, n)}
	for i := range n {
		s.lower = append(s.lower, make([]kernel.Wide, i+1))
	}
	return s
}

// gradients is symmetric.gradient for each triangle of in[0] and scale of in[1].
func (s *sweeper) gradients(out []float32, in [][]float32) {
	length, turned := len(s.one.cells), kernel.View{Data: s.turned, Stride: wide}
	for first := 0; first < len(in[1]); first += wide {
		scales := in[1][first:min(first+wide, len(in[1]))]
		kernel.Transpose(turned, kernel.View{Data: in[0][first*length:], Stride: length}, len(scales), length)
		s.load()
		s.sweep()
		s.store(scales)
		kernel.Transpose(kernel.View{Data: out[first*length:], Stride: length}, turned, length, len(scales))
		for lane, scale := range scales {
			if at := (first + lane) * length; s.failed[lane] {
				s.one.gradient(out[at:], in[0][at:], scale)
			}
		}
	}
}

func (s *sweeper) load() {
	for i, row := range s.lower {
		row[i] = kernel.Wide{}
	}
	for c, ij := range s.one.cells {
		dst := &s.lower[ij[1]][ij[0]]
		for lane, x := range (*[wide]float32)(s.turned[c*wide:]) {
			dst[lane] = float64(x)
		}
	}
	for i, row := range s.lower {
		diagonal, shift := &row[i], s.one.shift
		for lane := range diagonal {
			diagonal[lane] += shift
		}
	}
}

func (s *sweeper) sweep() {
	s.failed = [wide]bool{}
	at := func(i, k int) *kernel.Wide { return &s.lower[max(i, k)][min(i, k)] }
	for k := range s.lower {
		for i := range s.column {
			s.column[i] = *at(i, k)
		}
		minusScale := at(k, k)
		for lane, pivot := range minusScale {
			if minusScale[lane] = -1 / pivot; !(pivot > 0) {
				s.failed[lane] = true
			}
		}
		kernel.Eliminate(s.lower[k][:k], zeros[:], s.column, minusScale)
		for i, row := range s.lower[:k] {
			kernel.Eliminate(row, row, s.column, &s.lower[k][i])
		}
		for i := k + 1; i < len(s.lower); i++ {
			row := s.lower[i]
			kernel.Eliminate(row[k:k+1], zeros[:], s.column[i:], minusScale)
			kernel.Eliminate(row[:k], row, s.column, &row[k])
			kernel.Eliminate(row[k+1:], row[k+1:], s.column[k+1:], &row[k])
		}
	}
}

func (s *sweeper) store(scales []float32) {
	var factor [wide]float32
	for lane, scale := range scales {
		factor[lane] = -2 * scale
	}
	for c, ij := range s.one.cells {
		for lane := 0; c == s.one.pairs && lane < wide; lane++ {
			factor[lane] /= 2 // The diagonal begins.
		}
		dst := (*[wide]float32)(s.turned[c*wide:])
		for lane, x := range &s.lower[ij[1]][ij[0]] {
			dst[lane] = factor[lane] * float32(x)
		}
	}
}
