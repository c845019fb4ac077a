package runs

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/samples"
)

func layoutOf(h samples.Header) host.Layout {
	if h.Shape == nil {
		return host.Layout{Shape: []int{h.Dim}, Double: h.Kinds != nil}
	}
	return host.Layout{Shape: h.Shape, Double: h.Kinds != nil}
}

// hostedFunction returns a function in the Python program as one of a model's states. It may give each several values.
func hostedFunction(m *model.Model, name string) (estimate.Batch, error) {
	link, err := host.ForFunction(name)
	if err != nil {
		return nil, err
	}
	layout := layoutOf(samples.Header{Dim: m.Field.Dim(), Shape: m.Shape, Kinds: m.Kinds()})
	return func(ctx context.Context, x []float32) ([]float64, error) {
		return link.Apply(ctx, name, layout, m.Values(x))
	}, nil
}

// applyHosted returns the one value that a function in the Python program gives to each of some samples of a file.
func applyHosted(ctx context.Context, name string, h samples.Header, x []float64) ([]float64, error) {
	link, err := host.ForFunction(name)
	if err != nil {
		return nil, err
	}
	values, err := link.Apply(ctx, name, layoutOf(h), x)
	if err == nil && len(values) != len(x)/h.Dim {
		return nil, fmt.Errorf("%s gave %d values for %d samples", name, len(values), len(x)/h.Dim)
	}
	return values, err
}

// guideOf is estimate.BatchGuide for functions that may give each preview a vector, such as an embedding.
// A vector counts as much as a number does, and keeps its own geometry.
func guideOf(dim int, functions []estimate.Batch) joint.Guide {
	return func(ctx context.Context, previews []float32) (features []float32, err error) {
		rows := len(previews) / dim
		var numbers []estimate.Batch
		var blocks [][]float32
		for _, f := range functions {
			values, err := f(ctx, previews)
			if err != nil {
				return nil, err
			}
			if len(values) > rows {
				blocks = append(blocks, unitSpread(values, rows))
				continue
			}
			numbers = append(numbers, func(context.Context, []float32) ([]float64, error) { return values, nil })
		}
		standard, err := estimate.BatchGuide(numbers...)(ctx, previews)
		if err != nil {
			return nil, err
		}
		blocks = append(blocks, standard)
		for i := range rows {
			for _, block := range blocks {
				width := len(block) / rows
				features = append(features, block[i*width:][:width]...)
			}
		}
		return features, nil
	}
}

// unitSpread moves and scales some finite vectors, so that their mean is 0 and their mean squared length is 1.
func unitSpread(values []float64, rows int) []float32 {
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
	scaled := make([]float32, len(values))
	for i, value := range values {
		scaled[i] = float32(value / spread)
	}
	return scaled
}
