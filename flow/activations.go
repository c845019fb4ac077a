package flow

import (
	"context"
	"slices"
	"sync"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/work/pool"
)

// keptValues is the most activations that one gradient keeps. The evaluations beyond them are computed again.
const keptValues = 1 << 24

// keeper holds the programs of a field that keep its activations, and memory for those between gradients.
type keeper struct {
	Differentiable
	programs pool.Pool[batch, *graph.TwoWay]
	spare    sync.Pool // of *[]float32
}

// newKeeper returns nil unless the field's pullback is that of its graph.
func newKeeper(f Field) *keeper {
	_, isGraph := f.(*graphField)
	_, hasOwn := f.(Reversible)
	if d, ok := f.(Differentiable); ok && (isGraph || !hasOwn) {
		return &keeper{Differentiable: d}
	}
	return nil
}

// recording is the field for one gradient. Its pullbacks must come in the reverse order of its evaluations.
type recording struct {
	*keeper
	again Pullback
	room  int
	kept  []*[]float32 // for each part of each evaluation, and nil where there was no room
}

// inPart calls f with the rows of a part of an evaluation, their distinct times, and their program, which may be nil.
func (r *recording) inPart(first int, t []float32, f func(w *graph.TwoWay, end int, times []float32) error) error {
	end := min(len(t), first+rowsPulled(r.Dim()))
	times := distinctTimes(t[first:end])
	compile := func() (*graph.TwoWay, error) {
		return graph.CompileTwoWay(func(g *graph.Graph) (y, x *graph.Node) {
			x = g.Input(end-first, r.Dim())
			return FromGraph(r.Dim(), r.Graph).Graph(x, g.Input(len(times), 1)), x
		})
	}
	return r.programs.Use(batch{rows: end - first, times: len(times)}, compile, func(w *graph.TwoWay) error { return f(w, end, times) })
}

func rowsPulled(dim int) int { return max(1, min(pulledRows, pulledValues/dim)) }

func (r *recording) Velocity(ctx context.Context, dst, x, t []float32) error {
	dim := r.Dim()
	for first := 0; first < len(t); first += rowsPulled(dim) {
		err := r.inPart(first, t, func(w *graph.TwoWay, end int, times []float32) error {
			dst, x := dst[first*dim:end*dim], x[first*dim:end*dim]
			if w == nil || w.Kept() == 0 || w.Kept() > r.room {
				r.kept = append(r.kept, nil)
				return r.Differentiable.Velocity(ctx, dst, x, t[first:end])
			}
			kept, _ := r.spare.Get().(*[]float32)
			if kept == nil || len(*kept) != w.Kept() {
				kept = new(make([]float32, w.Kept()))
			}
			r.kept, r.room = append(r.kept, kept), r.room-w.Kept()
			return w.Forward(ctx, dst, *kept, x, times)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *recording) pull(ctx context.Context, dx, dv, x, t []float32) error {
	dim, most := r.Dim(), rowsPulled(r.Dim())
	earlier := len(r.kept) - (len(t)+most-1)/most
	for i, kept := range r.kept[earlier:] {
		err := r.inPart(i*most, t, func(w *graph.TwoWay, end int, times []float32) error {
			from, to := i*most*dim, end*dim
			if kept == nil {
				return r.again(ctx, dx[from:to], dv[from:to], x[from:to], t[i*most:end])
			}
			defer r.spare.Put(kept)
			return w.Backward(ctx, dx[from:to], *kept, dv[from:to], x[from:to], times)
		})
		if err != nil {
			return err
		}
	}
	r.kept = slices.Delete(r.kept, earlier, len(r.kept))
	return nil
}
