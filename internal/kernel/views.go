package kernel

// Whole rounds n up to whole vectors of the backend in use, which is at most Padded(n).
func Whole(n int) int {
	width := max(1, active.width)
	return (n + width - 1) / width * width
}

// GemmViews sets the m×n matrix c to a·b, for small matrices that it reads where they lie. With transposed,
// a holds its k×m transpose. n is whole vectors. Each element is summed in the order of k.
func GemmViews(c, a, b View, transposed bool, m, n, k int) {
	if n != Whole(n) {
		panic("kernel: the columns fill no whole vectors")
	}
	c.first(m, n)
	b.first(k, n)
	rows := strided{a.Data, a.Stride, 1}
	if transposed {
		rows.row, rows.column = 1, a.Stride
	}
	_ = a.Data[(m-1)*rows.row+(k-1)*rows.column]
	for j, panel := 0, Panel(); j < n; j += panel {
		rows.multiply(c.at(0, j), View{Data: zeros[:]}, b.at(0, j), m, min(panel, n-j), k)
	}
}
