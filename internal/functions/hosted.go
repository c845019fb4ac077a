package functions

import (
	"context"
	"encoding/json"
	"math/rand/v2"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/flow"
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

func modelLayout(m *model.Model) host.Layout {
	layout := layoutOf(samples.Header{Dim: m.Dim(), Shape: m.Shape, Kinds: m.Kinds()})
	layout.Parts = m.Parts
	return layout
}

// hostedFunction returns a function in the Python program as one of a model's states. It may give each several values.
func hostedFunction(m *model.Model, name string) (expression.Batch, error) {
	link, err := host.ForFunction(name)
	if err != nil {
		return nil, err
	}
	layout := modelLayout(m)
	return func(ctx context.Context, x []float32) ([]float64, error) {
		return link.Apply(ctx, name, layout, m.Values(x))
	}, nil
}

// HostedGradient returns the gradient of each value of a function in the Python program, with
// respect to a model's Values. It returns nil if there is none, or if a search could not use it.
func HostedGradient(m *model.Model, name string) (func(ctx context.Context, values []float64, piece int) ([]float64, error), error) {
	link, err := host.ForFunction(name)
	noise, passes := m.Dim(), flow.PullbackOf(m.Field) != nil
	if m.Generator != nil {
		noise, passes = m.Generator.NoiseDim, m.Generator.Gradient != nil
	}
	if err != nil || !passes || noise <= host.FewDimensions {
		return nil, err
	}
	layout, rng, states := modelLayout(m), rand.New(rand.NewPCG(1, 2)), make([]float32, 2*m.Dim())
	for i := range states {
		states[i] = rng.Float32()
	}
	// The call ends if the host goes, which is how the host interrupts.
	if trial, err := link.TryFunction(context.Background(), name, layout, m.Values(states)); err != nil || !trial.Works {
		return nil, err
	}
	return func(ctx context.Context, values []float64, piece int) ([]float64, error) {
		narrow, err := link.FunctionGradient(ctx, name, layout, values, piece)
		gradient := make([]float64, len(narrow))
		for i, slope := range narrow {
			gradient[i] = float64(slope)
		}
		return gradient, err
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
