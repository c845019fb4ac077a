package kernel

// Packed is a copy of the right factor of a product, in the order in which the tiles read it: one
// panel of columns after another. It serves the backend that made it, on any number of goroutines.
type Packed struct {
	data           []float32
	k, n, panel    int
	instructionSet *backend
}

// cachedPanel is the most numbers of a panel that stay in the first-level cache while rows pass over them.
const cachedPanel = 1 << 13

// Panel returns the number of columns in the widest tile.
func Panel() int {
	if active.width == 0 {
		return Lanes
	}
	return active.width * len(active.tiles[0])
}

// Pack copies the k×n matrix b.
func Pack(b Operand, k, n int) *Packed {
	p := NewPacked(k, n)
	p.Fill(b, 0, n)
	return p
}

// NewPacked returns a k×n matrix of zeros.
func NewPacked(k, n int) *Packed {
	panel := Panel()
	return &Packed{make([]float32, (n+panel-1)/panel*panel*k), k, n, panel, active}
}

// Fill copies the columns from ≤ j < to of b, where from is a multiple of Panel(). Goroutines may fill different columns.
func (p *Packed) Fill(b Operand, from, to int) {
	for j := from; j < to; j += p.panel {
		out, cols := View{p.data[j*p.k:], p.panel}, min(p.panel, to-j)
		if b.Transposed {
			Transpose(out, View{b.Data[j*p.k:], p.k}, cols, p.k)
			continue
		}
		for row := range p.k {
			copy(out.Data[row*p.panel:][:cols], b.Data[row*p.n+j:])
		}
	}
}

// Current reports whether p was made by the backend in use.
func (p *Packed) Current() bool { return p.instructionSet == active }

// Multiply sets the columns from ≤ j < to of the m rows of c to those of start + a·p, with the very
// results of Gemm. from is a multiple of Panel(), and start is as in Gemm. Goroutines may fill
// different rows or columns of one c.
func (p *Packed) Multiply(c, a, start View, m, from, to int) {
	if !p.Current() || from%p.panel != 0 || to > p.n {
		panic("kernel: a packed matrix is misused")
	}
	c.first(m, to)
	a.first(m, p.k)
	if start.Data != nil {
		start.first(m, to)
	}
	buffers, deepest := edgePool.Get().(*edgeBuffers), min(blockDepth, cachedPanel/p.panel)
	for i := 0; i < m; i += blockRows {
		for j := from; j < to; j += p.panel {
			sum, first := c.at(i, j), View{Data: zeros[:]}
			if start.Data != nil {
				first = start.at(i, j)
			}
			for q := 0; q < p.k; q, first = q+deepest, sum {
				depth := min(deepest, p.k-q)
				next := min(deepest, (to-j-1)/p.panel*p.k+p.k-q-depth) * p.panel
				rows, panel := strided{a.Data[i*a.Stride+q:], a.Stride, 1}, View{p.data[j*p.k+q*p.panel:], p.panel}
				rows.multiplyAny(buffers, sum, first, panel, min(blockRows, m-i), min(p.panel, to-j), depth, next)
			}
		}
	}
	edgePool.Put(buffers)
}
