// Package beside evaluates rows under many conditions in one batch, by putting each row's condition beside its state.
package beside

import (
	"context"

	"github.com/sriw-flow/sriw/flow"
)

// Field is a field whose rows find their conditions by flow.ConditionsOf.
type Field struct {
	// Wide takes rows that start with a state and its condition, and returns rows that start with the result.
	Wide flow.Field
	// In and Out are the widths of a state and of a result.
	In, Out int
	// Conditions holds the numbers of each. It has at least one, which may be empty.
	Conditions [][]float32
}

// wideValues is the most numbers in one call of Wide, unless a single row has more.
const wideValues = 1 << 22

// Dim returns the width of a state.
func (f Field) Dim() int { return f.In }

// Velocity writes the result for each row of x to dst.
func (f Field) Velocity(ctx context.Context, dst, x, t []float32) error {
	return f.widened(ctx, dst, f.Out, x, func(out, in []float32, from, to int) error {
		return f.Wide.Velocity(ctx, out, in, t[from:to])
	})
}

// Pullback takes rows of dv as wide as a result to rows of dx as wide as a state. It is nil if Wide has none.
func (f Field) Pullback() flow.Pullback {
	pull, width := flow.PullbackOf(f.Wide), f.Wide.Dim()
	if pull == nil {
		return nil
	}
	return func(ctx context.Context, dx, dv, x, t []float32) error {
		return f.widened(ctx, dx, f.In, x, func(out, in []float32, from, to int) error {
			padded := make([]float32, len(in))
			for i := range to - from {
				copy(padded[i*width:], dv[(from+i)*f.Out:][:f.Out])
			}
			return pull(ctx, out, padded, in, t[from:to])
		})
	}
}

// widened gives call the rows of x beside their conditions, a range at a time, and keeps the start of each row that it writes.
func (f Field) widened(ctx context.Context, dst []float32, keep int, x []float32, call func(out, in []float32, from, to int) error) error {
	width, conditions, count := f.Wide.Dim(), flow.ConditionsOf(ctx), len(x)/f.In
	most := min(count, max(1, wideValues/width))
	in, out := make([]float32, most*width), make([]float32, most*width)
	for from := 0; from < count; from += most {
		rows := min(most, count-from)
		for i := range rows {
			condition := 0
			if conditions != nil {
				condition = conditions[from+i]
			}
			copy(in[i*width:], x[(from+i)*f.In:][:f.In])
			copy(in[i*width+f.In:], f.Conditions[condition])
		}
		if err := call(out[:rows*width], in[:rows*width], from, from+rows); err != nil {
			return err
		}
		for i := range rows {
			copy(dst[(from+i)*keep:], out[i*width:][:keep])
		}
	}
	return nil
}
