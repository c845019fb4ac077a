package functions

import (
	"context"
	"encoding/json"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/samples"
)

func layoutOf(h samples.Header) host.Layout {
	var record struct{ Parts json.RawMessage }
	_ = json.Unmarshal(h.Meta, &record) // Samples with no record have no parts.
	layout := host.Layout{Shape: h.Shape, Double: h.Kinds != nil, Parts: record.Parts}
	if h.Shape == nil {
		layout.Shape = []int{h.Dim}
	}
	return layout
}

// hostedFunction returns a function in the Python program as one of a model's states. It may give each several values.
func hostedFunction(m *model.Model, name string) (expression.Batch, error) {
	link, err := host.ForFunction(name)
	if err != nil {
		return nil, err
	}
	layout := layoutOf(samples.Header{Dim: m.Dim(), Shape: m.Shape, Kinds: m.Kinds()})
	layout.Parts = m.Parts
	return func(ctx context.Context, x []float32) ([]float64, error) {
		return link.Apply(ctx, name, layout, m.Values(x))
	}, nil
}

// ApplyHosted returns the values that a function in the Python program gives to some samples of a file, row by row.
func ApplyHosted(ctx context.Context, name string, h samples.Header, x []float64) ([]float64, error) {
	link, err := host.ForFunction(name)
	if err != nil {
		return nil, err
	}
	return link.Apply(ctx, name, layoutOf(h), x)
}
