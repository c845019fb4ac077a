package kernel

import "sync"

// View is a matrix whose row r starts at Data[r*Stride]. With Stride 0 every
// row is the same: an input is broadcast, and a destination that is also the
// first input accumulates over the rows.
type View struct {
	Data   []float32
	Stride int
}

// first returns the address of the first element, having checked that the last is in range.
func (v *View) first(rows, cols int) *float32 {
	_ = v.Data[(rows-1)*v.Stride+cols-1]
	return &v.Data[0]
}

// A fold goes down all the rows for a few columns at a time. That suits rows of
// FoldWidth, which one pass covers, and matrices that stay in cache.
const (
	FoldWidth  = 4 * Lanes
	cachedFold = 1 << 13
)

// Map sets dst[i] = op(in[0][i], in[1][i], …; k). dst may be one of the inputs.
func Map(op Op, dst, k []float32, in ...[]float32) {
	var views [4]View
	for i, x := range in {
		views[i].Data = x
	}
	MapRows(op, 1, len(dst), View{Data: dst}, View{Data: k}, views[:len(in)]...)
}

// MapRows is Map on each of the rows in turn. Row r of k holds its scalars.
func MapRows(op Op, rows, cols int, dst, k View, in ...View) {
	def := &definitions[op]
	if len(in) != def.inputs {
		panic("kernel: wrong number of inputs")
	}
	if rows == 0 || cols == 0 {
		return
	}
	if active.width == 0 {
		mapPure(def, rows, cols, dst, k, in)
		return
	}
	var x [4]*float32
	var strides [4]int
	for i := range in {
		x[i], strides[i] = in[i].first(rows, cols), 4*in[i].Stride
	}
	var scalars *float32
	if def.scalars > 0 {
		scalars = k.first(rows, def.scalars)
	}
	run, out := active.maps[op], dst.first(rows, cols)
	if out == x[0] && dst.Stride == 0 && strides[0] == 0 && rows > 1 && active.folds[op] != nil &&
		(cols == FoldWidth || rows*cols <= cachedFold) {
		run = active.folds[op]
	}
	body := cols &^ (active.width - 1)
	if body > 0 {
		run(out, scalars, x[0], x[1], x[2], x[3], 4*dst.Stride, 4*k.Stride, strides[0], strides[1], strides[2], strides[3], rows, body)
	}
	if body < cols {
		mapEnds(op, rows, body, cols, dst, k, in)
	}
}

var endBuffers = sync.Pool{New: func() any { return new([5 * Lanes]float32) }}

// mapEnds passes columns from to cols through the vector code in a padded
// buffer, so that they round exactly as the other columns do.
func mapEnds(op Op, rows, from, cols int, dst, k View, in []View) {
	b := endBuffers.Get().(*[5 * Lanes]float32)
	for r := range rows {
		for i, v := range in {
			copy(b[i*Lanes:], v.Data[r*v.Stride+from:r*v.Stride+cols])
		}
		var scalars *float32
		if definitions[op].scalars > 0 {
			scalars = &k.Data[r*k.Stride]
		}
		active.maps[op](&b[4*Lanes], scalars, &b[0], &b[Lanes], &b[2*Lanes], &b[3*Lanes], 0, 0, 0, 0, 0, 0, 1, active.width)
		copy(dst.Data[r*dst.Stride+from:r*dst.Stride+cols], b[4*Lanes:])
	}
	endBuffers.Put(b)
}

func mapPure(def *definition, rows, cols int, dst, k View, in []View) {
	x := [4]View{in[0], in[0], in[0], in[0]}
	copy(x[:], in)
	for r := range rows {
		row := func(v View) []float32 { return v.Data[r*v.Stride:][:cols] }
		out, a, b, c, d, scalars := row(dst), row(x[0]), row(x[1]), row(x[2]), row(x[3]), k.Data[r*k.Stride:]
		for i := range out {
			out[i] = float32(def.at(float64(a[i]), float64(b[i]), float64(c[i]), float64(d[i]), scalars))
		}
	}
}

// Fill sets every element of dst to x.
func Fill(dst []float32, x float32) {
	done := min(len(dst), 32)
	for i := range dst[:done] {
		dst[i] = x
	}
	for done < len(dst) {
		done += copy(dst[done:], dst[:min(done, 2048)])
	}
}

// Spread fills dst with each element of src in turn, repeated some times.
func Spread(dst, src []float32, times int) {
	rows := 0
	if active.width > 0 && times > 2 {
		// Each row is written in whole vectors, and the next one mends the overrun.
		cols := (times + active.width - 1) &^ (active.width - 1)
		rows = max(0, len(src)-(cols+times-1)/times+1)
		MapRows(Splat, rows, cols, View{dst, times}, View{src, 1}, View{dst, times})
	}
	for i := rows; i < len(src); i++ {
		Fill(dst[i*times:][:times], src[i])
	}
}

// FirstNotFinite returns the index of the first NaN or infinity in x, or −1.
func FirstNotFinite(x []float32) int {
	const width = FoldWidth
	from := 0
	if rows := len(x) / width; rows > 1 && active.width > 0 {
		b := endBuffers.Get().(*[5 * Lanes]float32)
		clear(b[:])
		sums := View{Data: b[:]}
		MapRows(AddScaled, rows, width, sums, View{Data: zero}, sums, View{x, width}) // 0·x is 0 or NaN.
		if *b == [len(b)]float32{} {
			from = rows * width
		}
		endBuffers.Put(b)
	}
	for i := from; i < len(x); i++ {
		if x[i]*0 != 0 {
			return i
		}
	}
	return -1
}

// Dot returns Σ a[i]·b[i], from partial sums in float32.
func Dot(a, b []float32) (sum float64) {
	const width = FoldWidth
	rows := len(a) / width
	if rows > 0 {
		buffer := endBuffers.Get().(*[5 * Lanes]float32)
		sums := View{Data: buffer[:width]}
		clear(sums.Data)
		MapRows(AddProduct, rows, width, sums, View{}, sums, View{a, width}, View{b, width})
		for i := range Lanes {
			sum += float64((buffer[i] + buffer[Lanes+i]) + (buffer[2*Lanes+i] + buffer[3*Lanes+i]))
		}
		endBuffers.Put(buffer)
	}
	for i := rows * width; i < len(a); i++ {
		sum += float64(a[i]) * float64(b[i])
	}
	return sum
}
