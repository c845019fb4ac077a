// Package kernel holds the float32 arithmetic under the graph's ops: lane-wise
// maps, the matrix product and the transpose. It picks the widest vector
// instructions that the processor has, and falls back on pure Go.
//
// On one backend, an element's result does not depend on its position or on
// the size of the call. That is what makes samples independent of batching.
package kernel

import (
	"fmt"
	"os"
)

//go:generate go run -C gen . -out ../generated_amd64.s

// Lanes is a multiple of every backend's vector width. Rows of a length that
// it divides need no slow handling of their ends.
const Lanes = 16

// tileRows is the height of the largest tile of the matrix product.
const tileRows = 6

// Strides in these are in bytes, offsets are in elements, and every count is at least 1.
// A tile may prefetch from ahead bytes past b, and aheadStep bytes further for each term.
type (
	mapFunc       func(dst, k, x0, x1, x2, x3 *float32, dstStride, kStride, stride0, stride1, stride2, stride3, rows, cols int)
	tileFunc      func(c, start, a, b *float32, cStride, startStride, aRow, aColumn, bStride, depth, aStrip, strips, ahead, aheadStep int)
	gatherFunc    func(c, start, a, b *float32, offsets *int, cStride, startStride, aRow, aColumn, depth, aStrip, strips int)
	layerFunc     func(dst, src, weight, bias *float32, weightStride, depth, strips int)
	transposeFunc func(dst, src *float32, dstStride, srcStride, dstStep, srcStep, blocks int)
)

// backend is one instruction set's kernels. The pure Go one has width 0.
type backend struct {
	name      string
	width     int
	maps      [opCount]mapFunc
	folds     [opCount]mapFunc       // some of the maps again, for a destination that accumulates
	tiles     [tileRows][]tileFunc   // by rows − 1, then vectors − 1
	gathers   [tileRows][]gatherFunc // the tiles again, with a table for the rows of B
	layers    []layerFunc            // of a fusedStack, by tangents − 1
	transpose transposeFunc
	turnWide  transposeFunc // on blocks of Lanes, where transpose has blocks of 8
	enter     winogradFunc
	leave     winogradFunc
	shuffle   shuffleFunc
	exchange  func(rows *float32, pairs *uint16, count int)
	eliminate func(dst, from, src, factors *float64, rows int)
}

var (
	backends = append(supported(), &backend{name: "go"})
	active   = backends[0]
)

func init() {
	if name := os.Getenv("SRIW_KERNELS"); name != "" {
		if err := Use(name); err != nil {
			fmt.Fprintf(os.Stderr, "sriw: SRIW_KERNELS is ignored: %v\n", err)
		}
	}
}

// Backends names the backends that this processor can run, the fastest first.
func Backends() []string {
	var names []string
	for _, b := range backends {
		names = append(names, b.name)
	}
	return names
}

// Active names the backend in use.
func Active() string { return active.name }

// Use selects a backend. No kernel may be running.
func Use(name string) error {
	for _, b := range backends {
		if b.name == name {
			active = b
			return nil
		}
	}
	return fmt.Errorf("this processor runs the kernels %v, not %q", Backends(), name)
}

// Padded rounds n up to a multiple of Lanes.
func Padded(n int) int { return (n + Lanes - 1) / Lanes * Lanes }
