package onnx

import (
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/beside"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

// blocks runs any number of rows through a plan for a batch of them.
type blocks struct {
	plan  *trace.Plan
	batch int
	// A row of the graph has dim numbers. It starts with the state and the varied inputs, which have the widths in parts,
	// and comes back with the result in its first out places.
	dim, out int
	parts    []int
	numbers  [][]float32
	sample   []int
}

func (l *layout) blocks(plan *trace.Plan, batch int) *blocks {
	b := &blocks{plan: plan, batch: batch, out: l.dim, parts: []int{l.dim}, numbers: l.numbers, sample: l.sample}
	for _, v := range l.varied {
		b.parts = append(b.parts, len(l.given[v.Name].Values))
	}
	if l.generator {
		b.out = int(count(l.sample))
	}
	b.dim = max(l.dim+len(l.numbers[0]), b.out)
	return b
}

// narrow takes states alone, and returns results alone.
func (b *blocks) narrow() beside.Field {
	return beside.Field{Wide: b.field(), In: b.parts[0], Out: b.out, Conditions: b.numbers}
}

// cachedValues is the most numbers of one tensor that should pass through a step at once.
const cachedValues = 1 << 17

// field takes many rows, or those of a large network, in chunks.
func (b *blocks) field() flow.Differentiable {
	kept := float64(limit.ProgramValues / 8) // A gradient keeps all values of a chunk, and a divergence takes several gradients.
	fitting := int(min(kept/max(b.plan.Values, 1), max(cachedValues/max(b.plan.Largest, 1), 1))) * b.batch
	chunked := graph.InChunks(max(fitting, b.batch), b.graph)
	return flow.FromGraph(b.dim, func(x, t *graph.Node) *graph.Node {
		if x.Dim(0) <= fitting {
			return b.graph(x, t)
		}
		return chunked(x, t)
	})
}

// graph fills up the rows of each time to whole blocks, with copies of the last.
// A block never mixes times, since a network may read only the first of a batch.
func (b *blocks) graph(x, t *graph.Node) *graph.Node {
	rows, groups := x.Dim(0), t.Dim(0)
	each := rows / groups
	in, missing := x.Reshape(groups, each, b.dim), (b.batch-each%b.batch)%b.batch
	if missing > 0 {
		in = graph.Concat(1, in, in.Slice(1, each-1, each).Broadcast(groups, missing, b.dim))
	}
	count := groups * (each + missing) / b.batch
	var inputs []*graph.Node
	from := 0
	for _, width := range b.parts {
		part := in
		if width < b.dim {
			part = in.Slice(2, from, from+width)
		}
		inputs, from = append(inputs, part.Reshape(count, -1)), from+width
	}
	v := trace.Stretch(b.plan.Replay(x.Graph(), slices.Insert(inputs, 1, t)...), count).Reshape(groups, each+missing, b.out)
	if missing > 0 {
		v = v.Slice(1, 0, each)
	}
	if v = v.Reshape(rows, b.out); b.out < b.dim {
		return graph.Concat(1, v, x.Slice(1, b.out, b.dim))
	}
	return v
}
