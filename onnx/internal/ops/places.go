package ops

import (
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

// A place is the number of a row in a matrix. It may depend on the state, as a nearest neighbour does.

// within checks indices along an axis, and counts the negative ones from the start.
func within(indices *tensor, length int) *tensor {
	size := float64(length)
	from := func(fail func(index float64)) func(float64) float64 {
		return func(index float64) float64 {
			if !(index >= -size && index < size) {
				fail(index)
			}
			if index < 0 {
				return index + size
			}
			return index
		}
	}
	const outside = "the index %.0f is outside a table of %d; if it comes from a class, check --given"
	atImport := from(func(index float64) { failf(outside, index, length) })
	inRun := from(func(index float64) { panic(fault.Input(outside, index, length)) })
	return indices.Cast(onnxfile.Int64).Map("Within", atImport, func(n *node) *node { return n.Tabulate(inRun) })
}

// listOf returns places as a list. Those that vary are held in float32, which must tell the rows apart.
func listOf(places *tensor, rows int) *tensor {
	if rows > 1<<24 {
		failf("its indices reach among %d places, and sriw can tell only 2²⁴ apart; %s", rows, otherRoutes)
	}
	return places.Reshape(places.Size())
}

// pick returns the rows of a matrix at some places.
func pick(rows, places *tensor) *tensor {
	if places.Constant() {
		return rows.Take(0, narrow(places.Ints))
	}
	return trace.Apply(trace.Op{
		Name: "Pick", Shape: rows.With(0, places.Size()),
		Build: func(in []*node) *node {
			if in[0].Dim(0) == 1 { // One table serves all, as an embedding does.
				return merged(in[0]).Lookup(in[1])
			}
			return in[0].Pick(trace.Level(in)[1])
		},
	}, rows, listOf(places, rows.Dim(0)))
}

// sumInto returns a matrix of some rows, each the sum of the updates that have its place.
func sumInto(updates, places *tensor, rows int) *tensor {
	return trace.Apply(trace.Op{
		Name: "SumInto", Shape: updates.With(0, rows), Work: float64(updates.Size()),
		Build: func(in []*node) *node {
			in = trace.Level(in)
			return in[0].SumInto(in[1], rows)
		},
	}, updates, listOf(places, rows))
}
