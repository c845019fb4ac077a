package kernel

// ScaleRows sets each row r of dst to c[r]·a. dst must not overlap a.
func ScaleRows(dst, c, a []float32) { MapByRow(Scale, dst, c, a) }

// AddScaledRows sets each row r of dst to a + c[r]·b. dst must not overlap a or b.
func AddScaledRows(dst, c, a, b []float32) { MapByRow(AddScaled, dst, c, a, b) }

// MapByRow is Map with scalars for each row, which follow each other in c. dst must not overlap an input.
// Rows are written in whole vectors, and the next row mends the overrun, so only the last few have slow ends.
func MapByRow(op Op, dst, c []float32, in ...[]float32) {
	scalars := definitions[op].scalars
	count := len(c) / scalars
	length := len(dst) / count
	run := func(first, rows, cols int) {
		var views [2]View
		for i, x := range in {
			views[i] = View{x[first*length:], length}
		}
		MapRows(op, rows, cols, View{dst[first*length:], length}, View{c[first*scalars:], scalars}, views[:len(in)]...)
	}
	cols := length
	if active.width > 0 {
		cols = (length + active.width - 1) &^ (active.width - 1)
	}
	whole := max(0, count-(cols-1)/length)
	run(0, whole, cols)
	run(whole, count-whole, length)
}

// Rows shorter than shortRow are transposed whole, to have a lane each. Those
// shorter than longRow are first folded into one vector. The rest go one by one.
const shortRow, longRow = 2 * Lanes, 32 * Lanes

// RowDots takes the dot products of rows of one length. It is for one goroutine.
type RowDots struct {
	length, block    int // block is the number of rows taken at once
	products, turned []float32
	sums             []float32
}

// NewRowDots returns a RowDots for rows of a length.
func NewRowDots(length int) *RowDots {
	d := &RowDots{length: length, block: FoldWidth}
	if length < Lanes {
		d.block = 4 * FoldWidth
	}
	if length < longRow {
		space := d.block * min(length, shortRow)
		d.products, d.turned, d.sums = make([]float32, space), make([]float32, space), make([]float32, d.block)
	}
	return d
}

// Into sets dst[r] to the dot product of row r of a and row r of b, in float32's range.
func (d *RowDots) Into(dst, a, b []float32) {
	if d.length >= longRow {
		for r := range dst {
			dst[r] = float32(Dot(a[r*d.length:][:d.length], b[r*d.length:][:d.length]))
		}
		return
	}
	for first := 0; first < len(dst); first += d.block {
		rows := min(d.block, len(dst)-first)
		from, to := first*d.length, (first+rows)*d.length
		clear(d.sums)
		if d.length < shortRow {
			Map(Mul, d.products[:to-from], nil, a[from:to], b[from:to])
			d.addProducts(rows, d.length)
		} else {
			d.fold(rows, a[from:to], b[from:to])
		}
		copy(dst[first:], d.sums[:rows])
	}
}

// WithSquares is Into for a and b, and for b and b. It transposes short rows only once.
func (d *RowDots) WithSquares(ab, bb, a, b []float32) {
	if d.length >= shortRow {
		d.Into(ab, a, b)
		d.Into(bb, b, b)
		return
	}
	x, y, sums := View{d.products, d.block}, View{d.turned, d.block}, View{Data: d.sums}
	for first := 0; first < len(ab); first += d.block {
		rows := min(d.block, len(ab)-first)
		Transpose(x, View{a[first*d.length:], d.length}, rows, d.length)
		Transpose(y, View{b[first*d.length:], d.length}, rows, d.length)
		dots := func(dst []float32, other View) {
			clear(d.sums)
			MapRows(AddProduct, d.length, Padded(rows), sums, View{}, sums, other, y)
			copy(dst[first:], d.sums[:rows])
		}
		dots(ab, x)
		dots(bb, y)
	}
}

// addProducts adds each row of d.products to its sum.
func (d *RowDots) addProducts(rows, cols int) {
	turned, sums := View{d.turned, d.block}, View{Data: d.sums}
	Transpose(turned, View{d.products, cols}, rows, cols)
	MapRows(Add, cols, Padded(rows), sums, View{}, sums, turned)
}

// fold adds up each row's products a vector at a time, and then those of the columns left over.
func (d *RowDots) fold(rows int, a, b []float32) {
	body, partial := d.length&^(Lanes-1), View{d.products, Lanes}
	MapRows(Mul, rows, Lanes, partial, View{}, View{a, d.length}, View{b, d.length})
	for col := Lanes; col < body; col += Lanes {
		MapRows(AddProduct, rows, Lanes, partial, View{}, partial, View{a[col:], d.length}, View{b[col:], d.length})
	}
	d.addProducts(rows, Lanes)
	if rest := d.length - body; rest > 0 {
		x, y, sums := View{d.turned, d.block}, View{d.products, d.block}, View{Data: d.sums}
		Transpose(x, View{a[body:], d.length}, rows, rest)
		Transpose(y, View{b[body:], d.length}, rows, rest)
		MapRows(AddProduct, rest, Padded(rows), sums, View{}, sums, x, y)
	}
}
