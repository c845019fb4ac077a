package remote

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sriw-flow/sriw/flow"
)

// CheckedRows is the most rows that CheckRows evaluates.
const CheckedRows = 5

// CheckRows returns a warning if a served field's result for a row depends on the rest of its batch, and else "".
// It evaluates one row beside each of two others, and alone: five rows in three calls. All have one time, as a sampler's rows do.
func CheckRows(ctx context.Context, f flow.Field) (warning string, err error) {
	const cure = "so samples will be wrong. The likely cause is a module left in training mode: " +
		"call .eval() on it in the server. Another is a sum over the batch"
	dim := f.Dim()
	// The neighbours lie on opposite sides of the row, so batch norm's output changes its sign between them.
	random := rand.New(rand.NewPCG(1, 2))
	row, left, right := make([]float32, dim), make([]float32, dim), make([]float32, dim)
	for i := range row {
		row[i] = float32(random.NormFloat64())
		step := float32(random.NormFloat64())
		left[i], right[i] = row[i]-step, row[i]+step
	}
	first, second, alone := make([]float32, 2*dim), make([]float32, 2*dim), make([]float32, dim)
	if err := f.Velocity(ctx, first, slices.Concat(left, row), []float32{0.5, 0.5}); err != nil {
		return "", err
	}
	if err := f.Velocity(ctx, second, slices.Concat(right, row), []float32{0.5, 0.5}); err != nil {
		return "", err
	}
	// Batches of one size round alike. Another size may run other kernels, and bfloat16 keeps under three digits.
	const sameSize, otherSize = 0.002, 0.1
	change := relativeChange(first[dim:], second[dim:])
	if change <= sameSize {
		err := f.Velocity(ctx, alone, row, []float32{0.5})
		if ctx.Err() != nil {
			return "", ctx.Err()
		}
		if err != nil {
			return fmt.Sprintf("the model takes two rows but fails on one, as batch norm does in training mode: %v", err), nil
		}
		change = relativeChange(first[dim:], alone)
		if change <= otherSize {
			return "", nil
		}
	}
	return fmt.Sprintf("the model's result for one row changes by %.1f%% with its batch, %s", 100*change, cure), nil
}

// relativeChange is |a − b| / max(|a|, |b|). It is 0 for values that are not finite, which the sampler reports.
func relativeChange(a, b []float32) float64 {
	var apart, sizeA, sizeB float64
	for i := range a {
		x, y := float64(a[i]), float64(b[i])
		apart += (x - y) * (x - y)
		sizeA += x * x
		sizeB += y * y
	}
	change := math.Sqrt(apart / max(sizeA, sizeB, 1e-8))
	if math.IsNaN(change) {
		return 0
	}
	return change
}
