package graph

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// lastRow is the last product of one row and a packed matrix. A network's layers on the time alone are such products.
// They cost as much as reading their weights, and are the same for each chunk of a step's rows.
type lastRow struct {
	packed          *kernel.Packed
	row, start, out []float32
}

// multiply sets out to start + row·b, which it computes only if one of the three has changed.
func (l *lastRow) multiply(r *running, out, row []float32, b *kernel.Packed, start kernel.View) {
	if b == l.packed && sameBits(row, l.row) && sameBits(start.Data, l.start) {
		copy(out, l.out)
		return
	}
	r.multiply(out, row, b, start, 1, len(out), len(row))
	*l = lastRow{b, append(l.row[:0], row...), append(l.start[:0], start.Data...), append(l.out[:0], out...)}
}

func sameBits(a, b []float32) bool {
	return slices.EqualFunc(a, b, func(x, y float32) bool { return math.Float32bits(x) == math.Float32bits(y) })
}
