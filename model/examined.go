package model

import (
	"context"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/joint"
)

// timesOf returns the times at which some settings evaluate a flow, or nil if they are not valid.
func timesOf(ctx context.Context, s joint.Settings) (times []float64) {
	err := s.Solver.Integrate(ctx, s.Times(), []float32{0}, func(_, _ []float32, at flow.Stage) error {
		times = append(times, at.T)
		return nil
	})
	if err != nil {
		return nil
	}
	return times
}

// counted is a field that adds up the rows that it is asked for.
type counted struct {
	flow.Field
	rows *float64
}

func (f counted) Velocity(ctx context.Context, dst, x, t []float32) error {
	*f.rows += float64(len(t))
	return f.Field.Velocity(ctx, dst, x, t)
}

// frozen is a field that is always asked about one time.
type frozen struct {
	flow.Field
	time float32
}

func (f frozen) Velocity(ctx context.Context, dst, x, t []float32) error {
	return f.Field.Velocity(ctx, dst, x, slices.Repeat([]float32{f.time}, len(t)))
}
