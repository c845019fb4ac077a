package estimate

import (
	"context"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/learned"
	"github.com/sriw-flow/sriw/samples"
)

// The home of these is package expression.
type (
	// Function is the f of E[f(X)].
	Function = expression.Function
	// Batch is an f that takes many states at once.
	Batch = expression.Batch
	// Scope lists what an expression can name.
	Scope = expression.Scope
	// Formula is a compiled expression.
	Formula = expression.Formula
	// Event is a condition with a margin.
	Event = expression.Event
)

// Expression compiles text such as "x0 > 1 && abs(x1) < 0.5" to a function of the given columns.
func Expression(text string, columns []string) (Function, error) {
	f, err := expression.Compile(text, Scope{Columns: columns})
	if err != nil {
		return nil, err
	}
	return f.Function(), nil
}

// Compile is expression.Compile.
func Compile(text string, scope Scope) (*Formula, error) { return expression.Compile(text, scope) }

// CompileEvent is expression.CompileEvent.
func CompileEvent(text string, scope Scope) (*Event, error) {
	return expression.CompileEvent(text, scope)
}

// AppendScores is expression.AppendScores.
func AppendScores(row, logits []float64) []float64 { return expression.AppendScores(row, logits) }

// Guide is exact.GuideOf for functions of one preview.
func Guide(dim int, functions ...Function) exact.Guide {
	var batches []Batch
	for _, f := range functions {
		batches = append(batches, f.Batch(dim))
	}
	return BatchGuide(batches...)
}

// BatchGuide is exact.GuideOf for functions that give each preview one number.
func BatchGuide(functions ...Batch) exact.Guide { return exact.GuideOf(0, functions...) }

// Check measures the bias and the error of learned weights on test functions, against independent samples of the model.
func Check(ctx context.Context, weighted, independent *samples.Samples) (checkpoints.Check, error) {
	return learned.Check(ctx, weighted, independent)
}

// Concerns says, in plain words, what a check found wrong.
func Concerns(c checkpoints.Check) []string { return learned.Concerns(c) }

// Calibrate fits a smooth correction that makes weighted samples agree with reference samples of the model.
func Calibrate(weighted, reference *samples.Samples) (*checkpoints.Calibration, error) {
	return learned.Calibrate(weighted, reference)
}
