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
	b    [blockDepth * blockCols]float32
	a    [blockDepth * (blockRows + Lanes)]float32
	c    [blockRows * maxPanel]float32
	zero [blockCols]float32
	bias [maxPanel]float32
}

var gemmPool = sync.Pool{New: func() any { return new(gemmBuffers) }}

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
	g := product{a: a, b: b, m: m, n: n, k: k, buffers: gemmPool.Get().(*gemmBuffers)}
	for j := 0; j < n; j += blockCols {
		sum, from := View{c[j:], n}, View{Data: g.buffers.zero[:]}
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
	panel := active.width * len(active.tiles[0])
	var panels [blockCols / Lanes]View
	for i := 0; i < g.m; i += blockRows {
		rows := min(blockRows, g.m-i)
		a := g.rows(i, rows, p, depth)
		for q, j := 0, 0; j < cols; q, j = q+1, j+panel {
			width := min(panel, cols-j)
			if i == 0 {
				panels[q] = g.panel(g.buffers.b[j*depth:], first+j, width, panel, p, depth)
			}
			if width&(active.width-1) == 0 {
				a.multiply(c.at(i, j), start.at(i, j), panels[q], rows, width, depth)
				continue
			}
			// The tiles are wider than what is left of c.
			out, from := View{g.buffers.c[:], panel}, View{Data: g.buffers.bias[:]}
			if copy(from.Data, start.Data[j:][:width]); start.Stride != 0 {
				from = out
				copyRows(from, start.at(i, j), rows, width)
			}
			a.multiply(out, from, panels[q], rows, width, depth)
			copyRows(c.at(i, j), out, rows, width)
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

// multiply sets c to start + a·b, in whole tiles and then one of the rows left over.
func (a strided) multiply(c, start, b View, rows, cols, depth int) {
	for i := 0; i < rows; {
		height := min(tileRows, rows-i)
		strips := (rows - i) / height
		active.tiles[height-1][(cols-1)/active.width](&c.Data[i*c.Stride], &start.Data[i*start.Stride], &a.data[i*a.row], &b.Data[0],
			4*c.Stride, 4*start.Stride, 4*a.row, 4*a.column, 4*b.Stride, depth, 4*tileRows*a.row, strips)
		i += strips * height
	}
}

var zero, one = []float32{0}, []float32{1}

func copyRows(dst, src View, rows, cols int) {
	if cols%active.width == 0 {
		MapRows(Scale, rows, cols, dst, View{Data: one}, src)
		return
	}
	for r := range rows {
		out, in := dst.Data[r*dst.Stride:][:cols], src.Data[r*src.Stride:][:cols]
		if cols > Lanes {
			copy(out, in)
			continue
		}
		for i := range out {
			out[i] = in[i]
		}
	}
}

func gemmPure(c []float32, a, b Operand, start View, m, n, k int) {
	aRow, aColumn := a.strides(m, k)
	rowsOfB := b.Data
	if b.Transposed {
		rowsOfB = make([]float32, k*n)
		Transpose(View{rowsOfB, n}, View{b.Data, k}, n, k)
	}
	for i := range m {
		out := c[i*n:][:n]
		clear(out[copy(out, start.Data[i*start.Stride:]):])
		for p := range k {
			x, row := a.Data[i*aRow+p*aColumn], rowsOfB[p*n:][:n]
			for j := range out {
				out[j] += x * row[j]
			}
		}
	}
}
