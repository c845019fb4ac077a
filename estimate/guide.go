package estimate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/joint"
)

// Guide returns the guide that splits a pool by some functions of its previews,
// which have dim coordinates. Each function counts equally, whatever its units.
func Guide(dim int, functions ...Function) joint.Guide {
	var batches []Batch
	for _, f := range functions {
		batches = append(batches, f.Batch(dim))
	}
	return BatchGuide(batches...)
}

// BatchGuide is Guide for functions that take a whole pool at once.
func BatchGuide(functions ...Batch) joint.Guide {
	return func(ctx context.Context, previews []float32) (features []float32, _ error) {
		for j, f := range functions {
			values, err := f(ctx, previews)
			if err != nil {
				return nil, err
			}
			if !standardize(values) {
				return nil, fault.Input("guide %d is %v at every preview", j+1, values[0])
			}
			if features == nil {
				features = make([]float32, len(values)*len(functions))
			}
			for i, value := range values {
				features[i*len(functions)+j] = float32(value)
			}
		}
		return features, nil
	}
}

// standardize gives values the mean 0 and the variance 1, and reports whether
// any is finite. A preview is rough, and may fall where a function such as log
// has no value. It then counts as the lowest of the pool, or for +∞ the highest.
func standardize(values []float64) bool {
	usable := slices.DeleteFunc(slices.Clone(values), notFinite)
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
