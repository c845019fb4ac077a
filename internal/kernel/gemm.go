package kernel

import "sync"

// Operand is a row-major matrix, or the transpose of one.
type Operand struct {
	Data       []float32
	Transposed bool
}

// strides returns the steps between the rows and between the columns of a rows×cols operand.
func (o Operand) strides(rows, cols int) (row, col int) {
	if o.Transposed {
		return 1, rows
	}
	return cols, 1
}

// A block of B is packed once, and stays in the second-level cache while the
// rows of A pass over it.
const (
	blockDepth = 256
	blockCols  = 256
	maxPanel   = 4 * Lanes
)

type gemmBuffers struct {
	b    [blockDepth * blockCols]float32
	a    [blockDepth * Lanes]float32
	c    [tileRows * maxPanel]float32
	zero [maxPanel]float32
}

var gemmPool = sync.Pool{New: func() any { return new(gemmBuffers) }}

// Gemm sets the m×n matrix c to a·b + bias, where a is m×k and b is k×n.
// bias is one row, or nil. Each element is summed in the order of k.
func Gemm(c []float32, a, b Operand, bias []float32, m, n, k int) {
	_, _, _ = c[m*n-1], a.Data[m*k-1], b.Data[k*n-1]
	if bias != nil {
		_ = bias[n-1]
	}
	if active.width == 0 {
		gemmPure(c, a, b, bias, m, n, k)
		return
	}
	g := product{c: c, a: a, b: b, bias: bias, m: m, n: n, k: k, buffers: gemmPool.Get().(*gemmBuffers)}
	for j := 0; j < n; j += blockCols {
		for p := 0; p < k; p += blockDepth {
			g.block(j, min(j+blockCols, n), p, min(blockDepth, k-p))
		}
	}
	gemmPool.Put(g.buffers)
}

type product struct {
	c, bias []float32
	a, b    Operand
	m, n, k int
	buffers *gemmBuffers
}

// block adds the terms p to p+depth to the columns from to end.
func (g *product) block(from, end, p, depth int) {
	width := active.width
	panel := width * len(active.tiles[0])
	var panels [blockCols / Lanes]View
	for j := from; j < end; j += panel {
		panels[(j-from)/panel] = g.panel(g.buffers.b[(j-from)*depth:], j, min(panel, end-j), panel, p, depth)
	}
	for i := 0; i < g.m; i += tileRows {
		rows := min(tileRows, g.m-i)
		a, aRow, aColumn := g.strip(i, p, depth)
		for j := from; j < end; j += panel {
			cols := min(panel, end-j)
			b, c := panels[(j-from)/panel], View{g.c[i*g.n+j:], g.n}
			start := c
			if p == 0 && g.bias != nil {
				start = View{Data: g.bias[j:]}
			} else if p == 0 {
				start = View{Data: g.buffers.zero[:]}
			}
			out := c
			if cols%width != 0 { // The tile is wider than what is left of c.
				out = View{g.buffers.c[:], panel}
				copyRows(out, start, rows, cols)
				start = out
			}
			active.tiles[rows-1][(cols-1)/width](&out.Data[0], &start.Data[0], a, &b.Data[0],
				4*out.Stride, 4*start.Stride, 4*aRow, 4*aColumn, 4*b.Stride, depth)
			if cols%width != 0 {
				copyRows(c, out, rows, cols)
			}
		}
	}
}

// panel returns depth rows of cols columns of B, contiguous unless so few rows
// of A will read them that packing would not pay.
func (g *product) panel(space []float32, j, cols, stride, p, depth int) View {
	packed := View{space[:stride*depth], stride}
	if cols%active.width != 0 {
		clear(packed.Data)
	}
	if g.b.Transposed {
		Transpose(packed, View{g.b.Data[j*g.k+p:], g.k}, cols, depth)
		return packed
	}
	direct := View{g.b.Data[p*g.n+j:], g.n}
	if cols%active.width == 0 && (g.m <= 2*tileRows || g.n <= maxPanel) {
		return direct
	}
	copyRows(packed, direct, depth, cols)
	return packed
}

// strip returns the start and the strides of some rows of A. Those of a wide
// transposed A are packed, because their elements would fight for few cache sets.
func (g *product) strip(i, p, depth int) (a *float32, row, column int) {
	row, column = g.a.strides(g.m, g.k)
	if !g.a.Transposed || g.m <= maxPanel || g.n <= Lanes {
		return &g.a.Data[i*row+p*column], row, column
	}
	const span = 2 * tileRows // Two strips are packed at once.
	if i%span == 0 {
		copyRows(View{g.buffers.a[:], Lanes}, View{g.a.Data[p*g.m+i:], g.m}, depth, min(Lanes, g.m-i))
	}
	return &g.buffers.a[i%span], 1, Lanes
}

var zero, one = []float32{0}, []float32{1}

func copyRows(dst, src View, rows, cols int) {
	if cols%active.width == 0 {
		MapRows(Scale, rows, cols, dst, View{Data: one}, src)
		return
	}
	for r := range rows {
		out, in := dst.Data[r*dst.Stride:][:cols], src.Data[r*src.Stride:][:cols]
		for i := range out {
			out[i] = in[i]
		}
	}
}

func gemmPure(c []float32, a, b Operand, bias []float32, m, n, k int) {
	aRow, aColumn := a.strides(m, k)
	rowsOfB := b.Data
	if b.Transposed {
		rowsOfB = make([]float32, k*n)
		Transpose(View{rowsOfB, n}, View{b.Data, k}, n, k)
	}
	for i := range m {
		out := c[i*n:][:n]
		clear(out)
		copy(out, bias)
		for p := range k {
			x, row := a.Data[i*aRow+p*aColumn], rowsOfB[p*n:][:n]
			for j := range out {
				out[j] += x * row[j]
			}
		}
	}
}
