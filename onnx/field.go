package onnx

import (
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

// blocks runs any number of rows through a plan for a batch of them.
type blocks struct {
	plan       *trace.Plan
	batch, dim int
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
	v := trace.Stretch(b.plan.Replay(x.Graph(), in.Reshape(count, -1), t), count).Reshape(in.Shape()...)
	if missing > 0 {
		v = v.Slice(1, 0, each)
	}
	return v.Reshape(rows, b.dim)
}
