package flow

import "context"

type conditionsKey struct{}

// WithConditions returns a context that tells a field which of its model's Conditions each row of a call is under.
func WithConditions(ctx context.Context, rows []int) context.Context {
	if rows == nil {
		return ctx
	}
	return context.WithValue(ctx, conditionsKey{}, rows)
}

// ConditionsOf returns the index of each row's condition. If it returns nil, every row is under the first.
func ConditionsOf(ctx context.Context) []int {
	rows, _ := ctx.Value(conditionsKey{}).([]int)
	return rows
}
