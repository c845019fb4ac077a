package graph

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// buffers hands each op its output on the first run. The tape's order never
// changes, so a buffer whose readers have all run can serve a later op, which
// keeps the working set in cache.
type buffers struct {
	readers    map[*value]int
	free       [][]float32 // the last to be freed comes last
	held, room int
}

// loosestFit is how many times larger than an output its buffer may be. A small
// tensor that lives long must not keep a large buffer from the large ones.
const loosestFit = 8

func (b *buffers) assign(o *op) []float32 {
	n := o.shape.TotalSize()
	if b == nil {
		return make([]float32, n)
	}
	data := b.reuse(n)
	if data == nil {
		if b.held += n; b.held > b.room {
			panic(memory.Exceeded("one run of the graph needs more than the limit of %d numbers: use a smaller batch or set", b.room))
		}
		data = make([]float32, n)
	}
	for _, in := range o.inputs {
		if b.readers[in.value]--; b.readers[in.value] == 0 && in.op != nil && !in.op.skipped {
			b.free = append(b.free, in.op.data[:cap(in.op.data)])
		}
	}
	return data
}

// reuse takes the smallest free buffer that fits n numbers, and of those the one most likely to be in cache.
func (b *buffers) reuse(n int) []float32 {
	best, room := -1, loosestFit*n+1
	for i, data := range slices.Backward(b.free) {
		if n <= len(data) && len(data) < room {
			best, room = i, len(data)
		}
	}
	if best < 0 {
		return nil
	}
	data := b.free[best][:n]
	b.free = slices.Delete(b.free, best, best+1)
	return data
}
