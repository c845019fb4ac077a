package graph

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// winograd is a convolution by 3×3 in a quarter of the multiplications: F(4×4, 3×3) of Lavin and Gray (2016).
// A tile of 4×4 results is Aᵀ·[(G·w·Gᵀ) ⊙ (Bᵀ·x·B)]·A for the 6×6 pixels x under it, so
// the sum over the channels is one matrix product for each of 36 points.
//
// Some images are turned to [row, column, image, channel]. Then each transform is a sum of long rows.
type winograd struct {
	in, out       int // channels
	down, across  slide
	high, wide    int // tiles
	kernels       *winogradKernels
	kernelsPacked packKey
}

const (
	tileSide, tileReach = 4, 6
	tilePoints          = tileReach * tileReach
	// turnedAtOnce is the number of elements of the images that are turned together.
	turnedAtOnce = 1 << 16
	// leastProductRows is the number of tiles that repay a pass over the kernels.
	leastProductRows = 24
)

// newWinograd returns nil if the convolution is of another kind, or too small to gain. The batch has no say.
func newWinograd(c *convolution) *winograd {
	slides := c.slides
	unfit := func(s slide) bool {
		after := s.windows + s.reach() - s.before - s.length
		return s.size != 3 || s.stride != 1 || s.dilation != 1 || s.before < 0 || after < 0 || s.windows < tileReach
	}
	if len(slides) != 2 || slices.ContainsFunc(slides, unfit) || c.groups != 1 || c.in%kernel.Lanes+c.out%kernel.Lanes != 0 {
		return nil
	}
	tiles := func(s slide) int { return (s.windows + tileSide - 1) / tileSide }
	return &winograd{in: c.in, out: c.out, down: slides[0], across: slides[1], high: tiles(slides[0]), wide: tiles(slides[1])}
}

func (w *winograd) convolve(out []float32, in [][]float32) {
	if key := (packKey{first: &in[1][0], k: w.in, n: w.out, backend: kernel.Active()}); key != w.kernelsPacked {
		w.kernels, w.kernelsPacked = sharedKernels(key, in[1]), key
	}
	var bias []float32
	if len(in) > 2 {
		bias = in[2]
	}
	each, results := w.in*w.down.length*w.across.length, w.out*w.down.windows*w.across.windows
	batch := len(out) / results
	parts := (batch-1)/max(1, turnedAtOnce/max(each, results)) + 1
	for i := range parts {
		from, to := i*batch/parts, (i+1)*batch/parts
		w.images(out[from*results:], in[0][from*each:], bias, to-from)
	}
}

// images convolves some images, a band of rows of tiles at a time.
func (w *winograd) images(out, in, bias []float32, count int) {
	s := borrow()
	defer s.release()
	pixels, windows := w.down.length*w.across.length, w.down.windows*w.across.windows
	x := kernel.View{Data: s.take(pixels * count * w.in), Stride: count * w.in}
	y := kernel.View{Data: s.take((windows + tileSide) * count * w.out), Stride: count * w.out}
	kernel.Transpose(x, kernel.View{Data: in, Stride: pixels}, x.Stride, pixels)

	band := min(w.high, (leastProductRows-1)/(w.wide*count)+1)
	planes := func(number, pixel int) kernel.View { // An odd number of cache lines spreads them over the cache.
		stride := band*w.wide*pixel | kernel.Lanes
		return kernel.View{Data: s.take(number * stride), Stride: stride}
	}
	points, products, half := planes(tilePoints, x.Stride), planes(tilePoints, y.Stride), planes(tileSide*tileReach, y.Stride)
	line, blank := s.zeros((w.wide*tileSide+2)*x.Stride), s.zeros(w.across.length*x.Stride)
	for first := 0; first < w.high; first += band {
		rows := min(band, w.high-first)
		for r := range rows {
			w.enter(after(points, r*w.wide*x.Stride), x, line, blank, first+r)
		}
		for p, packed := range w.kernels {
			var start kernel.View
			if p == tileReach+1 { // Every result takes this point once.
				start.Data = bias
			}
			sums := kernel.View{Data: products.Data[p*products.Stride:], Stride: w.out}
			packed.Multiply(sums, kernel.View{Data: points.Data[p*points.Stride:], Stride: w.in}, start, rows*w.wide*count, 0, w.out)
		}
		w.leave(y, products, half, first, rows)
	}
	kernel.Transpose(kernel.View{Data: out, Stride: windows}, y, windows, y.Stride)
}

// after returns a view that starts some elements later.
func after(v kernel.View, elements int) kernel.View {
	return kernel.View{Data: v.Data[elements:], Stride: v.Stride}
}

// combination is k₀·a + k₁·b + k₂·c + d, for four of some lines.
type combination struct {
	k     []float32
	lines [4]int
}

func (c *combination) into(dst kernel.View, lines []kernel.View, rows, cols int) {
	kernel.MapRows(kernel.Combine, rows, cols, dst, kernel.View{Data: c.k},
		lines[c.lines[0]], lines[c.lines[1]], lines[c.lines[2]], lines[c.lines[3]])
}

// entering holds the rows of Bᵀ.
var entering = [tileReach]combination{
	{[]float32{4, -5, 0}, [4]int{0, 2, 2, 4}},
	{[]float32{-4, -4, 1}, [4]int{1, 2, 3, 4}},
	{[]float32{4, -4, -1}, [4]int{1, 2, 3, 4}},
	{[]float32{-2, -1, 2}, [4]int{1, 2, 3, 4}},
	{[]float32{2, -1, -2}, [4]int{1, 2, 3, 4}},
	{[]float32{4, -5, 0}, [4]int{1, 3, 3, 5}},
}

// enter writes Bᵀ·x·B for one row of tiles. line has zeros for the padding at its ends, and blank is a row of padding.
func (w *winograd) enter(points, x kernel.View, line, blank []float32, row int) {
	var rows, columns [tileReach]kernel.View
	for i := range tileReach {
		rows[i].Data = blank
		if at := row*tileSide + i - w.down.before; at >= 0 && at < w.down.length {
			rows[i].Data = x.Data[at*len(blank):]
		}
		columns[i] = kernel.View{Data: line[i*x.Stride:], Stride: tileSide * x.Stride}
	}
	for i := range entering {
		entering[i].into(kernel.View{Data: line[w.across.before*x.Stride:]}, rows[:], 1, len(blank))
		for j := range entering {
			plane := kernel.View{Data: points.Data[(i*tileReach+j)*points.Stride:], Stride: x.Stride}
			entering[j].into(plane, columns[:], w.wide, x.Stride)
		}
	}
}

// leaving holds the rows 1, 2, 0 and 3 of Aᵀ. The lines from 6 on are its results: the last two start from the first two.
var leaving = [tileSide]combination{
	{[]float32{-1, 2, -2}, [4]int{2, 3, 4, 1}},
	{[]float32{1, 4, 4}, [4]int{2, 3, 4, 1}},
	{[]float32{1, -3, -3}, [4]int{0, 3, 4, tileReach + 2}},
	{[]float32{1, 6, -6}, [4]int{5, 3, 4, tileReach + 1}},
}

// reduce applies Aᵀ to six lines that lie srcStep apart, and writes four that lie dstStep apart.
func reduce(dst, src kernel.View, dstStep, srcStep, rows, cols int) {
	var lines [tileReach + tileSide]kernel.View
	for i := range tileReach {
		lines[i] = after(src, i*srcStep)
	}
	for i, result := range [tileSide]int{1, 2, 0, 3} {
		lines[tileReach+result] = after(dst, result*dstStep)
		leaving[i].into(lines[tileReach+result], lines[:], rows, cols)
	}
}

// leave writes Aᵀ·products·A for some rows of tiles. Where a tile overruns a row of y, the next row mends it.
func (w *winograd) leave(y, products, half kernel.View, first, rows int) {
	length := w.wide * y.Stride
	for j := range tileReach {
		reduce(after(half, j*half.Stride), after(products, j*products.Stride),
			tileReach*half.Stride, tileReach*products.Stride, 1, rows*length)
	}
	for r := range min(rows*tileSide, w.down.windows-first*tileSide) {
		dst := kernel.View{Data: y.Data[(first*tileSide+r)*w.across.windows*y.Stride:], Stride: tileSide * y.Stride}
		src := kernel.View{Data: half.Data[r%tileSide*tileReach*half.Stride+r/tileSide*length:], Stride: y.Stride}
		reduce(dst, src, y.Stride, half.Stride, w.wide, y.Stride)
	}
}
