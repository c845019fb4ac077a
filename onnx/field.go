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
	// ownTimes is set if the plan takes a time for each row of a batch of several.
	ownTimes bool
}

// cachedValues is the most numbers of one tensor that should pass through a step at once.
const cachedValues = 1 << 18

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

// graph fills up the rows of each time to whole blocks, unless the rows of a block can have different times.
func (b *blocks) graph(x, t *graph.Node) *graph.Node {
	rows, groups := x.Dim(0), t.Dim(0)
	switch {
	case b.ownTimes && groups > 1 && rows/groups%b.batch != 0:
		groups, t = 1, b.filled(flow.RowTimes(x, t).Reshape(1, rows, 1)).Reshape(-1, b.batch)
	case b.ownTimes:
		t = t.Broadcast(groups, b.batch)
	}
	in := b.filled(x.Reshape(groups, -1, b.dim))
	count := groups * in.Dim(1) / b.batch
	v := trace.Stretch(b.plan.Replay(x.Graph(), in.Reshape(count, -1), t), count).Reshape(in.Shape()...)
	if in.Dim(1) > rows/groups {
		v = v.Slice(1, 0, rows/groups)
	}
	return v.Reshape(rows, b.dim)
}

// filled repeats the last position of axis 1, up to a multiple of the batch.
func (b *blocks) filled(n *graph.Node) *graph.Node {
	length := n.Dim(1)
	if length%b.batch == 0 {
		return n
	}
	return graph.Concat(1, n, n.Slice(1, length-1, length).Broadcast(n.Dim(0), b.batch-length%b.batch, n.Dim(2)))
}
