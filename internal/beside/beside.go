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
	width, conditions := f.Wide.Dim(), flow.ConditionsOf(ctx)
	most := min(len(t), max(1, wideValues/width))
	in, out := make([]float32, most*width), make([]float32, most*width)
	for from := 0; from < len(t); from += most {
		rows := min(most, len(t)-from)
		for i := range rows {
			condition := 0
			if conditions != nil {
				condition = conditions[from+i]
			}
			copy(in[i*width:], x[(from+i)*f.In:][:f.In])
			copy(in[i*width+f.In:], f.Conditions[condition])
		}
		if err := f.Wide.Velocity(ctx, out[:rows*width], in[:rows*width], t[from:from+rows]); err != nil {
			return err
		}
		for i := range rows {
			copy(dst[(from+i)*f.Out:], out[i*width:][:f.Out])
		}
	}
	return nil
}
