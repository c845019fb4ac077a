package functions

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/model"
)

// valuesAtOnce bounds the numbers whose gradients are held in float64 at one time.
const valuesAtOnce = 1 << 20

// RowGradient returns, for each of a model's states, the gradient of a function of the row that expressions see.
// add adds that function's gradient at a row to a slice of zeros.
func RowGradient(ctx context.Context, m *model.Model, x []float32, classify bool, add func(gradient, row []float64) error) ([]float32, error) {
	dim, all := m.Dim(), make([]float32, 0, len(x))
	var gradient []float64
	for states := range slices.Chunk(x, max(1, min(RowsAtOnce, valuesAtOnce/dim))*dim) {
		var ofLogits []float64
		ofValues := make([]float64, 0, len(states))
		if err := EachRow(ctx, m, states, classify, func(row []float64) error {
			gradient = append(gradient[:0], make([]float64, len(row))...)
			err := add(gradient, row)
			if ofValues = append(ofValues, gradient[:dim]...); classify {
				ofLogits = expression.AppendLogitGradient(ofLogits, gradient[dim:], row[dim:])
			}
			return err
		}); err != nil {
			return nil, err
		}
		pulled := m.ValuesPullback(states, ofValues)
		if classify {
			classifier, err := m.Classifier()
			if err != nil {
				return nil, err
			}
			through, err := classifier.Pullback(states, ofLogits)
			if err != nil {
				return nil, err
			}
			floats.Add(pulled, through)
		}
		all = AppendFinite(all, pulled, dim)
	}
	return all, nil
}

// AppendFinite appends rows of gradients in float32. A row that is not finite there becomes zeros.
func AppendFinite(all []float32, gradients []float64, dim int) []float32 {
	for row := range slices.Chunk(gradients, dim) {
		if slices.ContainsFunc(row, func(slope float64) bool { return !(math.Abs(slope) <= math.MaxFloat32) }) {
			clear(row)
		}
		for _, slope := range row {
			all = append(all, float32(slope))
		}
	}
	return all
}
