package graph

import "github.com/sriw-flow/sriw/internal/kernel"

const (
	// With up to fewRows rows, reading the weights is much of a product's cost, so threads divide its
	// columns, and each keeps its part of the weights in its own cache. More rows are better divided themselves.
	fewRows = 64
	// leastTerms is the number of multiplications that is worth a thread: some 15 µs.
	leastTerms = 1 << 19
	// Fewer than leastRows rows take about as long as that many.
	leastRows = 8
)

// multiply sets the m×n matrix c to start + a·b, on the threads of the run under way.
func (r *running) multiply(c, a []float32, b *kernel.Packed, start kernel.View, m, n, k int) {
	out, in := kernel.View{Data: c, Stride: n}, kernel.View{Data: a, Stride: k}
	parts := min(r.crew.Size(), max(m, leastRows)*n*k/leastTerms)
	if parts < 2 || m > fewRows {
		b.Multiply(out, in, start, m, 0, n)
		return
	}
	r.byColumns(parts, n, func(from, to int) { b.Multiply(out, in, start, m, from, to) })
}

// pack returns the k×n matrix b packed, on the threads of the run under way.
func (r *running) pack(b kernel.Operand, k, n int) *kernel.Packed {
	const leastValues = 1 << 15
	packed := kernel.NewPacked(k, n)
	r.byColumns(min(r.crew.Size(), max(1, k*n/leastValues)), n, func(from, to int) { packed.Fill(b, from, to) })
	return packed
}

// byColumns divides n columns into at most so many parts of whole panels, and gives each to a thread.
func (r *running) byColumns(parts, n int, job func(from, to int)) {
	width := kernel.Panel()
	panels := (n + width - 1) / width
	parts = min(parts, panels)
	_ = r.crew.Run(parts, func(i int) error {
		job(i*panels/parts*width, min((i+1)*panels/parts*width, n))
		return nil
	})
}
