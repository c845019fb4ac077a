package sriw

import (
	"context"

	"github.com/sriw-flow/sriw/answer"
)

// Question says what to estimate from a model, and what that may cost.
type Question = answer.Question

// Estimate goes from a model to an answer in one call, by a plan of its own, as the command estimate --model does.
//
//	estimates, err := sriw.Estimate(ctx, m, sriw.Question{F: []string{"x0 > 1"}, Budget: 1000})
func Estimate(ctx context.Context, m *Model, q Question) (*Estimates, error) {
	if m == nil {
		return nil, errNoModel
	}
	return answer.Ask(ctx, m, q)
}
