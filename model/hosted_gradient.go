package model

import (
	"context"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/host"
)

// tryPullback finds out whether gradients pass through the model, if a search would take any.
func (f hosted) tryPullback(ctx context.Context) (bool, error) {
	if f.dim <= host.FewDimensions {
		return false, nil
	}
	time := f.lastTime / 2
	if f.clock != nil {
		time = float32(f.clock(0.5))
	}
	trial, err := f.link.TryVelocity(ctx, f.query, time)
	return trial.Works, err
}

// Pullback implements flow.Reversible.
func (f hosted) Pullback() flow.Pullback {
	if !f.reversible {
		return nil
	}
	return func(ctx context.Context, dx, dv, x, t []float32) error {
		return f.inCalls(ctx, len(t), func(query host.Query, from, to int) error {
			first, end := from*f.dim, to*f.dim
			return f.link.Pullback(ctx, query, dx[first:end], dv[first:end], x[first:end], t[from:to])
		})
	}
}

// tryGenerator finds out whether a hosted generator and its previews have gradients, if a search would take any.
func tryGenerator(ctx context.Context, link *host.Link) (finished, preview host.Trial, err error) {
	stated := link.Model.Generator
	if product(stated.NoiseShape) <= host.FewDimensions {
		return finished, preview, nil
	}
	if finished, err = link.TryGenerator(ctx, false); err != nil || !finished.Works || stated.PreviewCost == 0 {
		return finished, host.Trial{Works: finished.Works}, err
	}
	preview, err = link.TryGenerator(ctx, true)
	return finished, preview, err
}
