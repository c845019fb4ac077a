package model

import (
	"context"
	"slices"

	"github.com/sriw-flow/sriw/flow"
)

// Pullback is nil unless every member has one.
func (g grouped) Pullback() flow.Pullback {
	pulls := make([]flow.Pullback, len(g.members))
	for k, m := range g.members {
		pulls[k] = flow.PullbackOf(m.Field)
	}
	if slices.ContainsFunc(pulls, func(p flow.Pullback) bool { return p == nil }) {
		return nil
	}
	return func(ctx context.Context, dx, dv, x, t []float32) error {
		conditions, dim := flow.ConditionsOf(ctx), g.Dim()
		return g.split(dx, len(t), conditions, func(_ flow.Model, dx []float32, rows []int) error {
			pull := pulls[0]
			if rows != nil {
				pull = pulls[g.of[conditions[rows[0]]]]
			}
			return pull(flow.WithConditions(ctx, picked(conditions, rows, 1)), dx, picked(dv, rows, dim), picked(x, rows, dim), picked(t, rows, 1))
		})
	}
}
