package exact

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Guide returns the features by which a pool is split: a row of finite numbers
// for each row of previews. It sees one whole pool at a time, and must not keep
// or change it. Several goroutines may call it at once. A poor guide costs
// variance, never bias.
type Guide func(ctx context.Context, previews []float32) (features []float32, err error)

// GuideOf returns the guide that splits a pool by some functions of its previews, which have dim coordinates. Each counts
// equally, whatever its units. One may give each preview a vector, such as an embedding, which keeps its own geometry.
// A dim of 0 says that none does.
func GuideOf(dim int, functions ...expression.Batch) Guide {
	return func(ctx context.Context, previews []float32) (features []float32, _ error) {
		var vectors, numbers [][]float64
		var rows int
		for _, f := range functions {
			values, err := f(ctx, previews)
			if err != nil {
				return nil, err
			}
			if rows = len(values); dim > 0 {
				rows = len(previews) / dim
			}
			switch {
			case len(values) > rows:
				vectors = append(vectors, unitSpread(values, rows))
			case len(values) < rows:
				return nil, fault.Input("a guide gave %d values for %d previews", len(values), rows)
			case !standardize(values):
				return nil, fault.Input("guide %d is %v at every preview", len(numbers)+1, values[0])
			default:
				numbers = append(numbers, values)
			}
		}
		blocks := append(vectors, numbers...)
		for i := range rows {
			for _, block := range blocks {
				width := len(block) / rows
				for _, value := range block[i*width:][:width] {
					features = append(features, float32(value))
				}
			}
		}
		return features, nil
	}
}

// standardize gives values the mean 0 and the variance 1, and reports whether
// any is finite. A preview is rough, and may fall where a function such as log
// has no value. It then counts as the lowest of the pool, or for +∞ the highest.
func standardize(values []float64) bool {
	usable := slices.DeleteFunc(slices.Clone(values), func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) })
	if len(usable) == 0 {
		return false
	}
	low, high := slices.Min(usable), slices.Max(usable)
	largest := max(-low, high, math.SmallestNonzeroFloat64)
	for i, value := range values {
		if math.IsNaN(value) {
			value = low
		}
		values[i] = min(max(value, low), high) / largest
	}
	mean, spread := stat.PopMeanStdDev(values, nil)
	for i := range values {
		values[i] = (values[i] - mean) / max(spread, 1e-12)
	}
	return true
}

// unitSpread moves and scales some finite vectors in place, so that their mean is 0 and their mean squared length is 1.
func unitSpread(values []float64, rows int) []float64 {
	width := len(values) / rows
	largest := max(slices.Max(values), -slices.Min(values), math.SmallestNonzeroFloat64)
	mean := make([]float64, width)
	for i, value := range values {
		mean[i%width] += value / largest / float64(rows)
	}
	variance := 0.0
	for i, value := range values {
		values[i] = value/largest - mean[i%width]
		variance += values[i] * values[i] / float64(rows)
	}
	spread := max(math.Sqrt(variance), 1e-12)
	for i := range values {
		values[i] /= spread
	}
	return values
}
