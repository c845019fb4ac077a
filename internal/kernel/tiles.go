package kernel

import "math/bits"

// multiplyAny is multiplyAhead for any number of columns up to a panel's. The rows of b are padded to whole vectors.
func (a strided) multiplyAny(buffers *edgeBuffers, c, start, b View, rows, cols, depth, next int) {
	if active.width == 0 || cols&(active.width-1) == 0 {
		a.multiplyAhead(c, start, b, rows, cols, depth, next)
		return
	}
	out, from := View{buffers.c[:], Panel()}, View{Data: buffers.bias[:]}
	if copy(from.Data, start.Data[:cols]); start.Stride != 0 {
		from = out
		copyRows(from, start, rows, cols)
	}
	a.multiplyAhead(out, from, b, rows, cols, depth, next)
	copyRows(c, out, rows, cols)
}

// multiply sets c to start + a·b.
func (a strided) multiply(c, start, b View, rows, cols, depth int) {
	a.multiplyAhead(c, start, b, rows, cols, depth, 0)
}

// multiplyAhead multiplies in whole tiles and then one of the rows left over. Meanwhile it fetches
// the next numbers after b, at an even pace, so that the product that reads them need not wait for memory.
func (a strided) multiplyAhead(c, start, b View, rows, cols, depth, next int) {
	const longestStep = 128 // The processor fetches lines of 64 bytes in pairs.
	if active.width == 0 {
		a.multiplyPure(c, start, b, rows, cols, depth)
		return
	}
	vectors := (cols - 1) >> bits.TrailingZeros(uint(active.width))
	ahead, step := 0, 0
	if next > 0 {
		terms := (rows + tileRows - 1) / tileRows * depth
		ahead, step = 4*depth*b.Stride, min(longestStep, (4*next+terms-1)/terms)
	}
	for i := 0; i < rows; {
		height, strips := min(tileRows, rows-i), max(1, (rows-i)/tileRows)
		active.tiles[height-1][vectors](&c.Data[i*c.Stride], &start.Data[i*start.Stride], &a.data[i*a.row], &b.Data[0],
			4*c.Stride, 4*start.Stride, 4*a.row, 4*a.column, 4*b.Stride, depth, 4*tileRows*a.row, strips, ahead, step)
		ahead += step * depth * strips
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

func (a strided) multiplyPure(c, start, b View, rows, cols, depth int) {
	for i := range rows {
		out := c.Data[i*c.Stride:][:cols]
		clear(out[copy(out, start.Data[i*start.Stride:]):])
		for p := range depth {
			x, row := a.data[i*a.row+p*a.column], b.Data[p*b.Stride:][:cols]
			for j := range out {
				out[j] += x * row[j]
			}
		}
	}
}
