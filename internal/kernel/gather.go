package kernel

import "slices"

// gatherDepth is the most rows of B that a tile reads in one pass. They overlap, so more fit in cache than in Gemm.
const gatherDepth = 320

// GemmGathered sets the m×n matrix c to a·B, plus bias[i] in row i unless bias is nil.
// Row p of B starts at b[offsets[p]], and a is m×len(offsets). That is a convolution
// without a matrix of patches. The rows of c and B must have room for Padded(n) elements,
// and those of c beyond n get arbitrary values. Each element is summed in the order of p.
func GemmGathered(c View, a, b []float32, offsets []int, bias []float32, m, n int) {
	k := len(offsets)
	c.first(m, Padded(n))
	_, _, _ = a[m*k-1], b[slices.Min(offsets)], b[slices.Max(offsets)+Padded(n)-1]
	if active.width == 0 {
		gatherPure(c, a, b, offsets, bias, m, n)
		return
	}
	buffers := gemmPool.Get().(*gemmBuffers)
	panel := active.width * len(active.gathers[0])
	passes := (k + gatherDepth - 1) / gatherDepth
	for i := 0; i < m; i += blockRows {
		rows, first := min(blockRows, m-i), View{Data: zeros[:]}
		if bias != nil {
			first = View{buffers.c[:rows*panel], panel}
			Spread(first.Data, bias[i:i+rows], panel)
		}
		for pass := range passes {
			from, to := pass*k/passes, (pass+1)*k/passes
			block := strided{a[i*k+from:], k, 1}
			for j := 0; j < n; j += panel {
				start := first
				if pass > 0 {
					start = c.at(i, j)
				}
				block.gather(c.at(i, j), start, b[j:], offsets[from:to], rows, min(panel, n-j))
			}
		}
	}
	gemmPool.Put(buffers)
}

// gather is multiply with a table for the rows of B.
func (a strided) gather(c, start View, b []float32, offsets []int, rows, cols int) {
	for i := 0; i < rows; {
		height, strips := nextStrips(rows - i)
		tile := active.gathers[height-1][(cols-1)/active.width]
		tile(&c.Data[i*c.Stride], &start.Data[i*start.Stride], &a.data[i*a.row], &b[0], &offsets[0],
			4*c.Stride, 4*start.Stride, 4*a.row, 4*a.column, len(offsets), 4*tileRows*a.row, strips)
		i += strips * height
	}
}

// nextStrips avoids leaving one or two rows, whose tile has too few sums to keep the processor busy.
func nextStrips(left int) (height, strips int) {
	switch {
	case left <= tileRows:
		return left, 1
	case left <= tileRows+2:
		return 4, 1
	}
	return tileRows, (left - 3) / tileRows
}

func gatherPure(c View, a, b []float32, offsets []int, bias []float32, m, n int) {
	for i := range m {
		out := c.Data[i*c.Stride:][:n]
		clear(out)
		if bias != nil {
			Fill(out, bias[i])
		}
		for p, offset := range offsets {
			x, row := a[i*len(offsets)+p], b[offset:][:n]
			for j := range out {
				out[j] += x * row[j]
			}
		}
	}
}
