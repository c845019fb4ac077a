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

// A panel of B stays in the first-level cache while a block of A's rows, from
// the second level, passes over it.
const (
	blockDepth = 256
	blockCols  = 512
	blockRows  = 16 * tileRows
	maxPanel   = 4 * Lanes
)

type gemmBuffers struct {
	b [blockDepth * blockCols]float32
	a [blockDepth * (blockRows + Lanes)]float32
	edgeBuffers
}

// edgeBuffers stand in for the last columns of a product, where they fill no vector.
type edgeBuffers struct {
	c    [blockRows * maxPanel]float32
	bias [maxPanel]float32
}

var (
	gemmPool = sync.Pool{New: func() any { return new(gemmBuffers) }}
	edgePool = sync.Pool{New: func() any { return new(edgeBuffers) }}
	zeros    [blockCols]float32
)

// Gemm sets the m×n matrix c to start + a·b, where a is m×k and b is k×n. start
// may be a bias, with stride 0, or c itself, or empty.
// Each element is summed in the order of k.
func Gemm(c []float32, a, b Operand, start View, m, n, k int) {
	_, _, _ = c[m*n-1], a.Data[m*k-1], b.Data[k*n-1]
	if start.Data != nil {
		start.first(m, n)
	}
	if active.width == 0 {
		gemmPure(c, a, b, start, m, n, k)
		return
	}
	if m == 1 && !b.Transposed && n%active.width == 0 {
		// One row would leave the tiles waiting on their few sums. This reads b once, in order.
		sums := View{Data: c[:n]}
		clear(sums.Data[copy(sums.Data, start.Data):])
		MapRows(AddScaled, k, n, sums, View{a.Data, 1}, sums, View{b.Data, n})
		return
	}
	g := product{a: a, b: b, m: m, n: n, k: k, buffers: gemmPool.Get().(*gemmBuffers)}
	for j := 0; j < n; j += blockCols {
		sum, from := View{c[j:], n}, View{Data: zeros[:]}
		if start.Data != nil {
			from = start.at(0, j)
		}
		for p := 0; p < k; p, from = p+blockDepth, sum {
			g.block(sum, from, j, min(blockCols, n-j), p, min(blockDepth, k-p))
		}
	}
	gemmPool.Put(g.buffers)
}

func (v View) at(row, col int) View { return View{v.Data[row*v.Stride+col:], v.Stride} }

type product struct {
	a, b    Operand
	m, n, k int
	buffers *gemmBuffers
}

// block sets c to start plus the terms p to p+depth, for the columns first to first+cols.
func (g *product) block(c, start View, first, cols, p, depth int) {
	panel := Panel()
	var panels [blockCols / Lanes]View
	for i := 0; i < g.m; i += blockRows {
		rows := min(blockRows, g.m-i)
		a := g.rows(i, rows, p, depth)
		for q, j := 0, 0; j < cols; q, j = q+1, j+panel {
			width := min(panel, cols-j)
			if i == 0 {
				panels[q] = g.panel(g.buffers.b[j*depth:], first+j, width, panel, p, depth)
			}
			a.multiplyAny(&g.buffers.edgeBuffers, c.at(i, j), start.at(i, j), panels[q], rows, width, depth, 0)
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
	if cols%active.width == 0 && (g.m <= 2*tileRows || g.n*depth <= maxPanel*maxPanel) {
		return direct
	}
	copyRows(packed, direct, depth, cols)
	return packed
}

// strided is a block of A's rows.
type strided struct {
	data        []float32
	row, column int
}

// rows returns a block of A. That of a wide transposed A is copied to a stride
// at which its elements do not fight for a few sets of the cache.
func (g *product) rows(i, rows, p, depth int) strided {
	row, column := g.a.strides(g.m, g.k)
	if !g.a.Transposed || g.m < maxPanel || g.n <= Lanes {
		return strided{g.a.Data[i*row+p*column:], row, column}
	}
	packed := View{g.buffers.a[:], blockRows + Lanes}
	copyRows(packed, View{g.a.Data[p*g.m+i:], g.m}, depth, rows)
	return strided{packed.Data, 1, packed.Stride}
}

func gemmPure(c []float32, a, b Operand, start View, m, n, k int) {
	aRow, aColumn := a.strides(m, k)
	rowsOfB := b.Data
	if b.Transposed {
		rowsOfB = make([]float32, k*n)
		Transpose(View{rowsOfB, n}, View{b.Data, k}, n, k)
	}
	strided{a.Data, aRow, aColumn}.multiplyPure(View{c, n}, start, View{rowsOfB, n}, m, n, k)
}
