package kernel

// Transpose sets element (c, r) of dst to element (r, c) of the rows×cols matrix src.
func Transpose(dst, src View, rows, cols int) {
	dst.first(cols, rows)
	src.first(rows, cols)
	// Strips run along the longer side, and i counts across them.
	long, short, along, across := rows, cols, steps{1, src.Stride}, steps{dst.Stride, 1}
	if cols > rows {
		long, short, along, across = cols, rows, across, along
	}
	if active.transpose == nil || short < 8 {
		for i := range short {
			gather(dst.Data[i*across.dst:], src.Data[i*across.src:], along, long)
		}
		return
	}
	turn, side := active.transpose, 8
	if active.turnWide != nil && short >= Lanes {
		turn, side = active.turnWide, Lanes
	}
	strip := func(i, j, blocks int) {
		turn(&dst.Data[i*across.dst+j*along.dst], &src.Data[i*across.src+j*along.src],
			4*dst.Stride, 4*src.Stride, 4*side*along.dst, 4*side*along.src, blocks)
	}
	for i := 0; i < short; i += side {
		i := min(i, short-side) // The last strip, and each strip's last block, overlap their neighbours.
		if strip(i, 0, long/side); long%side != 0 {
			strip(i, long-side, 1)
		}
	}
}

// steps are the distances between neighbours in a transpose's two matrices.
type steps struct{ dst, src int }

func gather(dst, src []float32, step steps, count int) {
	for to, from := 0, 0; count > 0; to, from, count = to+step.dst, from+step.src, count-1 {
		dst[to] = src[from]
	}
}
