package graph

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// winograd is a convolution by 3×3 in a quarter of the multiplications: F(4×4, 3×3) of Lavin and Gray (2016).
// A tile of 4×4 results is Aᵀ·[(G·w·Gᵀ) ⊙ (Bᵀ·x·B)]·A for the 6×6 pixels x under it, so
// the sum over the channels is one matrix product for each of 36 points.
//
// Some images are turned to [row, column, image, channel]. Then the transforms work on whole vectors.
type winograd struct {
	in, out       int // channels
	down, across  slide
	high, wide    int                // tiles
	places        map[int]tilePlaces // by the number of images
	kernels       *winogradKernels
	kernelsPacked packKey
}

const (
	tileSide, tileReach     = kernel.TileSide, kernel.TileReach
	tilePoints, tileResults = kernel.TilePoints, tileSide * tileSide
	// turnedAtOnce is the number of elements of the images that are turned together, if they have productRows tiles.
	turnedAtOnce = 1 << 14
	// productRows is the number of tiles that repay a pass over the kernels.
	productRows = 36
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
	return &winograd{
		in: c.in, out: c.out, down: slides[0], across: slides[1],
		high: tiles(slides[0]), wide: tiles(slides[1]), places: map[int]tilePlaces{},
	}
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
	parts := (batch-1)/max((productRows-1)/(w.high*w.wide)+1, turnedAtOnce/max(each, results)) + 1
	for i := range parts {
		from, to := i*batch/parts, (i+1)*batch/parts
		w.images(out[from*results:], in[0][from*each:], bias, to-from)
	}
}

// images convolves some images, a band of tiles at a time.
func (w *winograd) images(out, in, bias []float32, count int) {
	s := borrow()
	defer s.release()
	// After the last pixel, x has one of zeros for the padding, and y has one for what the tiles overrun.
	pixels, windows := w.down.length*w.across.length, w.down.windows*w.across.windows
	x := kernel.View{Data: s.take((pixels + 1) * count * w.in), Stride: count * w.in}
	y := kernel.View{Data: s.take((windows + 1) * count * w.out), Stride: count * w.out}
	kernel.Transpose(x, kernel.View{Data: in, Stride: pixels}, x.Stride, pixels)
	clear(x.Data[pixels*x.Stride:])

	tiles, places := w.high*w.wide, w.placesFor(count)
	band := min(tiles, (productRows-1)/count+1)
	planes := func(pixel int) kernel.View { // An odd number of cache lines spreads them over the cache.
		stride := band*pixel | kernel.Lanes
		return kernel.View{Data: s.take(tilePoints * stride), Stride: stride}
	}
	points, products, work := planes(x.Stride), planes(y.Stride), s.take(kernel.TileWork)
	for first := 0; first < tiles; first += band {
		end := min(first+band, tiles)
		kernel.EnterTiles(points, x.Data, work, places.read[first*tilePoints:end*tilePoints], x.Stride)
		for p, packed := range w.kernels {
			var start kernel.View
			if p == tileReach+1 { // Every result takes this point once.
				start.Data = bias
			}
			sums := kernel.View{Data: products.Data[p*products.Stride:], Stride: w.out}
			packed.Multiply(sums, kernel.View{Data: points.Data[p*points.Stride:], Stride: w.in}, start, (end-first)*count, 0, w.out)
		}
		kernel.LeaveTiles(y.Data, products, work, places.written[first*tileResults:end*tileResults], y.Stride)
	}
	kernel.Transpose(kernel.View{Data: out, Stride: windows}, y, windows, y.Stride)
}

// tilePlaces holds the offsets of each tile's pixels and of its results.
type tilePlaces struct{ read, written []int }

// placesFor returns the places in some number of images that are turned together.
func (w *winograd) placesFor(count int) tilePlaces {
	list := func(side, top, left, height, width, pixel int) []int {
		offsets := make([]int, w.high*w.wide*side*side)
		for i := range offsets {
			tile, cell := i/(side*side), i%(side*side)
			row, column := tile/w.wide*tileSide+cell/side-top, tile%w.wide*tileSide+cell%side-left
			if row < 0 || row >= height || column < 0 || column >= width {
				row, column = height, 0
			}
			offsets[i] = (row*width + column) * pixel
		}
		return offsets
	}
	if _, ok := w.places[count]; !ok {
		w.places[count] = tilePlaces{
			list(tileReach, w.down.before, w.across.before, w.down.length, w.across.length, count*w.in),
			list(tileSide, 0, 0, w.down.windows, w.across.windows, count*w.out),
		}
	}
	return w.places[count]
}

// after returns a view that starts some elements later.
func after(v kernel.View, elements int) kernel.View {
	return kernel.View{Data: v.Data[elements:], Stride: v.Stride}
}
