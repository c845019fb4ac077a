package graph

import (
	"github.com/sriw-flow/sriw/internal/kernel"
)

// The forward functions of a convolution's three ops. Each takes one group of one image at a time, on a canvas.

// part returns the ith of some equal parts.
func part(data []float32, i, parts int) []float32 {
	length := len(data) / parts
	return data[i*length:][:length]
}

// rows returns a view of so many rows of zeros.
func (s *scratch) rows(rows, stride int) kernel.View {
	return kernel.View{Data: s.zeros(rows * stride), Stride: stride}
}

// shifted lists the cells, again and again for each of some rows.
func shifted(cells []int, rows, stride int) []int {
	offsets := make([]int, 0, rows*len(cells))
	for row := range rows {
		for _, cell := range cells {
			offsets = append(offsets, row*stride+cell)
		}
	}
	return offsets
}

// convolve computes y[o, q] = bias[o] + Σ w[o, i, tap]·x[i, q + tap].
func (c *convolution) convolve(out []float32, in [][]float32) {
	s, canvas, parts := borrow(), c.canvas(), c.inputs[0]*c.groups
	defer s.release()
	x, y := s.rows(c.in, canvas.planes*canvas.plane), kernel.View{Data: s.take(c.out * canvas.plane), Stride: canvas.plane}
	offsets := shifted(canvas.taps, c.in, x.Stride)
	for i := range parts {
		var bias []float32
		if len(in) > 2 {
			bias = part(in[2], i%c.groups, c.groups)
		}
		canvas.pixels.place(x, part(in[0], i, parts), c.in)
		kernel.GemmGathered(y, part(in[1], i%c.groups, c.groups), x.Data, offsets, bias, c.out, canvas.span)
		canvas.windows.collect(part(out, i, parts), y, c.out)
	}
}

// phase is the product that fills one plane of the transposed convolution.
type phase struct {
	first, cells int       // the cells of the canvas that hold elements
	offsets      []int     // into y
	weights      []float32 // [groups, in, out, taps of this phase]
}

// spread computes x[i, p] = bias[i] + Σ w[o, i, tap]·y[o, p − tap], over the taps that read p's plane.
func (c *convolution) spread(out []float32, in [][]float32) {
	s, canvas, parts := borrow(), c.canvas(), c.inputs[0]*c.groups
	defer s.release()
	margin := canvas.plane - canvas.span // No tap reaches further, so zeros lie on both sides of each row of y.
	x, padded := s.rows(c.in, canvas.planes*canvas.plane), s.zeros(margin+c.out*canvas.plane+kernel.Lanes)
	y, phases := kernel.View{Data: padded[margin:], Stride: canvas.plane}, c.phases(s, in[1], margin)
	pixels := size(c.inputs[2:])
	gaps := canvas.pixels.count() < pixels // No window reaches some pixels.
	for i := range parts {
		bias := kernel.View{Data: []float32{0}}
		if len(in) > 2 {
			bias = kernel.View{Data: part(in[2], i%c.groups, c.groups), Stride: 1}
		}
		canvas.windows.place(y, part(in[0], i, parts), c.out)
		for _, p := range phases {
			plane := kernel.View{Data: x.Data[p.first:], Stride: x.Stride}
			kernel.GemmGathered(plane, part(p.weights, i%c.groups, c.groups), padded, p.offsets, nil, c.in, p.cells)
			if len(in) > 2 {
				kernel.MapRows(kernel.Shift, c.in, kernel.Padded(p.cells), plane, bias, plane)
			}
		}
		image := part(out, i, parts)
		if gaps {
			for channel := range c.in {
				kernel.Fill(part(image, channel, c.in), bias.Data[channel*bias.Stride])
			}
		}
		canvas.pixels.collect(image, x, c.in)
	}
}

func (c *convolution) phases(s *scratch, w []float32, margin int) (phases []phase) {
	canvas := c.canvas()
	for plane := range canvas.planes {
		first, end := (plane+1)*canvas.plane, 0
		for _, r := range canvas.pixels.list {
			if r.cell/canvas.plane == plane {
				first, end = min(first, r.cell), max(end, r.cell+r.count)
			}
		}
		if end == 0 {
			continue
		}
		var taps, cells []int
		for tap, cell := range canvas.taps {
			if cell/canvas.plane == plane {
				taps, cells = append(taps, tap), append(cells, margin+first-cell)
			}
		}
		phases = append(phases, phase{first, end - first, shifted(cells, c.out, canvas.plane), c.turned(s, w, taps)})
	}
	return phases
}

// turned returns some taps of the weights, with each group's two axes of channels swapped.
func (c *convolution) turned(s *scratch, w []float32, taps []int) []float32 {
	all := size(c.weights[2:])
	turned := s.take(c.groups * c.in * c.out * len(taps))
	for o := range c.groups * c.out {
		dst, src := turned[(o/c.out*c.in*c.out+o%c.out)*len(taps):], w[o*c.in*all:][:c.in*all]
		for j, tap := range taps {
			for from, to, step := tap, j, c.out*len(taps); from < len(src); from, to = from+all, to+step {
				dst[to] = src[from]
			}
		}
	}
	return turned
}

// windowsAtOnce bounds the matrix of patches in correlate.
const windowsAtOnce = 256

// correlate computes w[o, i, tap] = Σ y[o, q]·x[i, q + tap], over the windows q of every image.
func (c *convolution) correlate(out []float32, in [][]float32) {
	s, canvas, parts := borrow(), c.canvas(), c.inputs[0]*c.groups
	defer s.release()
	x, y := s.rows(c.in, canvas.planes*canvas.plane), s.rows(c.out, canvas.plane)
	offsets, rows := shifted(canvas.taps, c.in, x.Stride), shifted([]int{0}, c.out, y.Stride)
	width := min(windowsAtOnce, canvas.span)
	patches, block := s.take(len(offsets)*width), s.take(c.out*width)
	clear(out)
	for i := range parts {
		canvas.pixels.place(x, part(in[0], i, parts), c.in)
		canvas.windows.place(y, part(in[1], i, parts), c.out)
		sums := kernel.View{Data: part(out, i%c.groups, c.groups), Stride: len(offsets)}
		for q := 0; q < canvas.span; q += width {
			depth := min(width, canvas.span-q)
			a := kernel.Operand{Data: pack(block, y.Data[q:], rows, depth)}
			b := kernel.Operand{Data: pack(patches, x.Data[q:], offsets, depth), Transposed: true}
			kernel.Gemm(sums.Data, a, b, sums, c.out, len(offsets), depth)
		}
	}
}

// pack copies the rows of some length that start at the offsets.
func pack(dst, src []float32, offsets []int, length int) []float32 {
	for i, at := range offsets {
		copy(dst[i*length:], src[at:][:length])
	}
	return dst
}
