package checkpoints

import (
	"context"

	"github.com/sriw-flow/sriw/checkpoints/pytorch"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/tables/ranks"
	"github.com/sriw-flow/sriw/tables/report"
)

// These types have moved to the packages under tables.
type (
	// Transform is ranks.Transform.
	Transform = ranks.Transform
	// Variable is ranks.Variable.
	Variable = ranks.Variable
	// Fit is report.Fit.
	Fit = report.Fit
	// Gap is report.Gap.
	Gap = report.Gap
	// ColumnFit is report.ColumnFit.
	ColumnFit = report.ColumnFit
	// FitSummary is report.FitSummary.
	FitSummary = report.FitSummary
	// FitShare is report.FitShare.
	FitShare = report.FitShare
	// FitBin is report.FitBin.
	FitBin = report.FitBin
	// PairFit is report.PairFit.
	PairFit = report.PairFit
	// FitGrid is report.FitGrid.
	FitGrid = report.FitGrid
	// ShapeFit is report.ShapeFit.
	ShapeFit = report.ShapeFit
	// RelationFit is report.RelationFit.
	RelationFit = report.RelationFit
)

type (
	// ConvertOptions is [pytorch.Options].
	ConvertOptions = pytorch.Options
	// Reading is [pytorch.Reading].
	Reading = pytorch.Reading
)

// Conversion is [pytorch.Conversion], with the model and its units as a Flow.
type Conversion struct {
	Flow            *Flow
	Layers          []string
	Reading         Reading
	Others          []Reading
	Notes, Warnings []string
}

// Convert calls [pytorch.Convert].
func Convert(ctx context.Context, path string, o ConvertOptions) (*Conversion, error) {
	c, err := pytorch.Convert(ctx, path, o)
	if err != nil {
		return nil, err
	}
	return &Conversion{convertedFlow(c), c.Layers, c.Reading, c.Others, c.Notes, c.Warnings}, nil
}

// ImportOptions says what a state dict does not.
type ImportOptions struct {
	// Activation stands between the layers: silu, relu, elu, selu, gelu or tanh.
	// If it is empty it is found as by Convert, and so is the place of t unless TimeFirst is set.
	Activation string
	// TimeFirst says that the input is [t, x], rather than [x, t].
	TimeFirst bool
	// Path is the path that the flow was trained on. The default is rectified.
	Path flow.Path
	// Key is as in ConvertOptions.
	Key string
}

// Import calls [pytorch.ConvertAsGiven]. It returns the flow, and names the layers that it took, in order.
func Import(path string, o ImportOptions) (f *Flow, layers []string, err error) {
	options := pytorch.Options{Activation: o.Activation, Path: o.Path, Key: o.Key}
	if o.TimeFirst {
		options.Time = "first"
	} else if o.Activation != "" {
		options.Time = "last"
	}
	c, err := pytorch.ConvertAsGiven(context.Background(), path, options)
	if err != nil {
		return nil, nil, err
	}
	return convertedFlow(c), c.Layers, nil
}

func convertedFlow(c *pytorch.Conversion) *Flow {
	f := &Flow{Model: c.Model, Mean: c.Mean, Scale: c.Scale}
	f.Identify()
	return f
}
