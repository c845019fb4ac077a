// Package flow is the vocabulary of flow matching: fields, probability paths,
// time grids, solvers, noise, and the generators that take noise to samples.
//
//	// The field v(x, t) = −x, as a graph that can be differentiated.
//	field := flow.FromGraph(2, func(x, t *graph.Node) *graph.Node { return x.Neg() })
//	v := make([]float32, 2)
//	err := field.Velocity(ctx, v, []float32{1, 2}, []float32{0.5})
//
// Time runs from t = 0, where the state is noise from N(0, I), to t = 1, where
// it is data. States are rows of a flat, row-major []float32.
package flow

import (
	"context"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/internal/work/pool"
)

// Field is a vector field that depends on time. It may be a black box.
type Field interface {
	// Dim returns the number of coordinates of a state.
	Dim() int
	// Velocity writes the field at each row of x to the same row of dst. t
	// holds each row's time, in [0, 1]. Several goroutines may call it at once.
	Velocity(ctx context.Context, dst, x, t []float32) error
}

// Differentiable is a field that can also state itself as a graph, so that its
// divergence, and the gradients of its weights, can be derived.
type Differentiable interface {
	Field
	// Graph returns the field at x, which has shape [rows, dim]. t has shape
	// [groups, 1], and each time serves rows/groups consecutive rows; RowTimes
	// expands it. No row may depend on another.
	Graph(x, t *graph.Node) *graph.Node
}

// RowTimes returns the time of each row of x, in the shape [rows, 1].
func RowTimes(x, t *graph.Node) *graph.Node {
	return t.Broadcast(t.Dim(0), x.Dim(0)/t.Dim(0)).Reshape(x.Dim(0), 1)
}

// FromGraph returns the field whose Graph method is build.
func FromGraph(dim int, build func(x, t *graph.Node) *graph.Node) Differentiable {
	return &graphField{dim: dim, build: build}
}

type graphField struct {
	dim        int
	build      func(x, t *graph.Node) *graph.Node
	evaluators pool.Pool[batch, *evaluator]
	pullbacks  pool.Pool[batch, *graph.Program]
}

func (f *graphField) Dim() int { return f.dim }

func (f *graphField) Graph(x, t *graph.Node) *graph.Node {
	v := f.build(x, t)
	if !slices.Equal(v.Shape(), x.Shape()) {
		panic(fmt.Sprintf("the field has shape %v, but the state has shape %v", v.Shape(), x.Shape()))
	}
	return v
}

func (f *graphField) Velocity(ctx context.Context, dst, x, t []float32) error {
	rows := len(t)
	if rows == 0 || len(x) != rows*f.dim || len(dst) != len(x) {
		return fmt.Errorf("flow: %d times in dimension %d do not fit %d inputs and %d outputs", rows, f.dim, len(x), len(dst))
	}
	t = distinctTimes(t) // What depends only on time is computed once for each.
	size := batch{rows, len(t), parallel.CrewOf(ctx).Size()}
	create := func() (*evaluator, error) { return newEvaluator(f, size), nil }
	return f.evaluators.Use(size, create, func(e *evaluator) error { return e.run(ctx, dst, x, t) })
}

// distinctTimes returns one time for each run of equal times, if the runs are of one length, and otherwise t.
func distinctTimes(t []float32) []float32 {
	run := slices.IndexFunc(t, func(s float32) bool { return s != t[0] })
	if run < 0 {
		return t[:1]
	} else if run < 2 || len(t)%run != 0 {
		return t
	}
	distinct := make([]float32, 0, len(t)/run)
	for group := range slices.Chunk(t, run) {
		if slices.Min(group) != slices.Max(group) {
			return t
		}
		distinct = append(distinct, group[0])
	}
	return distinct
}
