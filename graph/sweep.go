package graph

import "github.com/sriw-flow/sriw/internal/kernel"

// largestAcrossSets is the largest matrix whose inverses are computed with a lane for each set.
const largestAcrossSets = 32

const wide = len(kernel.Wide{})

// sweeper is symmetric.sweep for many small matrices at once.
type sweeper struct {
	one     *symmetric // for the matrices that are not positive definite
	cells   []float32  // the matrices, with a row of lanes for each cell
	lower   [][]kernel.Wide
	column  []kernel.Wide
	factors []kernel.Wide
	failed  [wide]bool
}

func newSweeper(one *symmetric) *sweeper {
	n := one.order
	s := &sweeper{one: one, cells: make([]float32, n*n*wide), column: make([]kernel.Wide, n), factors: make([]kernel.Wide, n)}
	for i := range n {
		s.lower = append(s.lower, make([]kernel.Wide, i+1))
	}
	return s
}

func (s *sweeper) cell(i, j int) *[wide]float32 {
	return (*[wide]float32)(s.cells[(i*s.one.order+j)*wide:])
}

// scaledInverse writes in[1] times the inverse of each matrix of in[0].
func (s *sweeper) scaledInverse(out []float32, in [][]float32) {
	area, cells := s.one.order*s.one.order, kernel.View{Data: s.cells, Stride: wide}
	for first := 0; first < len(in[1]); first += wide {
		scales := in[1][first:min(first+wide, len(in[1]))]
		kernel.Transpose(cells, kernel.View{Data: in[0][first*area:], Stride: area}, len(scales), area)
		s.load()
		s.sweep()
		s.store(scales)
		kernel.Transpose(kernel.View{Data: out[first*area:], Stride: area}, cells, area, len(scales))
		for lane, scale := range scales {
			if s.failed[lane] {
				s.one.invert(in[0][(first+lane)*area:])
				s.one.store(out[(first+lane)*area:], float64(scale))
			}
		}
	}
}

func (s *sweeper) load() {
	for i, row := range s.lower {
		for j := range row {
			dst, below, above := &row[j], s.cell(i, j), s.cell(j, i)
			for lane := range dst {
				dst[lane] = float64((below[lane] + above[lane]) / 2)
			}
		}
		for lane := range wide {
			row[i][lane] += s.one.shift
		}
	}
}

func (s *sweeper) sweep() {
	s.failed = [wide]bool{}
	at := func(i, k int) *kernel.Wide { return &s.lower[max(i, k)][min(i, k)] }
	for k := range s.lower {
		var minusScale kernel.Wide
		for lane, pivot := range at(k, k) {
			if minusScale[lane] = -1 / pivot; !(pivot > 0) {
				s.failed[lane] = true
			}
		}
		for i := range s.column {
			s.column[i] = *at(i, k)
		}
		clear(s.factors)
		kernel.Eliminate(s.factors, s.column, &minusScale)
		for i, row := range s.lower {
			if i != k {
				kernel.Eliminate(row, s.column, &s.factors[i])
				*at(i, k) = s.factors[i]
			}
		}
		*at(k, k) = minusScale
	}
}

func (s *sweeper) store(scales []float32) {
	var minus [wide]float32
	for lane, scale := range scales {
		minus[lane] = -scale
	}
	for i, row := range s.lower {
		for j := range row {
			dst := s.cell(i, j)
			for lane, x := range &row[j] {
				dst[lane] = minus[lane] * float32(x)
			}
			*s.cell(j, i) = *dst
		}
	}
}
