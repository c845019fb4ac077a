package functions

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/host"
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
func hostedFunction(m *model.Model, name string) (expression.Batch, error) {
	link, err := host.ForFunction(name)
	if err != nil {
		return nil, err
	}
	layout := layoutOf(samples.Header{Dim: m.Dim(), Shape: m.Shape, Kinds: m.Kinds()})
	return func(ctx context.Context, x []float32) ([]float64, error) {
		return link.Apply(ctx, name, layout, m.Values(x))
	}, nil
}

// ApplyHosted returns the one value that a function in the Python program gives to each of some samples of a file.
func ApplyHosted(ctx context.Context, name string, h samples.Header, x []float64) ([]float64, error) {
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
