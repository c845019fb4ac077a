package tables

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/trainer"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train/job"
)

// Table is data to fit a flow to.
type Table struct {
	// Columns names the columns.
	Columns []string
	// Data holds the rows, one after the other. Every value must be finite.
	Data []float64
	job.Labels
}

// FlowOptions controls the training of a flow. By default it takes about 4,000
// steps or 20 epochs, whichever is more, with a batch of 512 that shares 32
// times and a learning rate of 2e-3.
type FlowOptions struct {
	job.Options
	// Path is the probability path. The default is rectified.
	Path flow.Path
	// Network is trained in place. The default is a FiLM network sized for the data.
	Network nets.Network
}

var flowDefaults = job.Options{Batch: 512, LearningRate: 2e-3, Times: 32, Anneal: true}

// TrainScaled fits a flow to a table. It scales each column to mean 0 and variance 1;
// the result's Unscale undoes that. A constant column comes back as its constant.
// It ends with the weights that did best on the held-out rows. For counts, bounds,
// categories or missing cells, use Train.
func TrainScaled(ctx context.Context, table Table, o FlowOptions) (f *checkpoints.Flow, err error) {
	if o.Options, err = trainer.Complete(o.Options, flowDefaults); err != nil {
		return nil, err
	}
	d := len(table.Columns)
	if d == 0 || len(table.Data)%d != 0 || len(table.Data)/d < trainer.LeastRows {
		return nil, fault.Input("a flow needs at least %d whole rows, but there are %d values in %d columns", trainer.LeastRows,
			len(table.Data), d)
	}
	rows := len(table.Data) / d
	f = &checkpoints.Flow{Columns: table.Columns, Classes: table.Classes}
	order := random.New(o.Seed, random.HeldOut, 0).Perm(rows)
	data, err := standardise(table, order, f)
	if err != nil {
		return nil, err
	}
	if err := o.Path.Check(); err != nil {
		return nil, err
	}
	if err := trainer.CheckLabels(table.Labels, rows); err != nil {
		return nil, err
	}
	if o.Network == nil {
		size := trainer.SizeFor(d, cmp.Or(o.Path, flow.Rectified))
		size.Classes = len(table.Classes)
		if o.Network, err = nets.NewFiLM(size, o.Seed); err != nil {
			return nil, fmt.Errorf("%d columns are too many for a flow, so choose fewer with --columns: %w", d, err)
		}
	}
	if o.Network.Dim() != d {
		return nil, fault.Input("the network has dimension %d, but the table has %d columns", o.Network.Dim(), d)
	}
	r := trainer.Matching(o.Network, data, (rows+9)/10, o.Path)
	if table.Classes != nil {
		film, ok := o.Network.(*nets.FiLM)
		if !ok || film.Size().Classes != len(table.Classes) {
			return nil, fault.Input("a table with labels needs a FiLM network with its %d classes", len(table.Classes))
		}
		r.Condition(film, trainer.Reordered(table.Labels, order))
	}
	r.Steps, r.KeepBest = max(4000, 20*rows/o.Batch), true
	record, err := trainer.Fit(ctx, r, o.Options)
	if err != nil {
		return nil, err
	}
	f.Model, f.Training = flow.Model{Field: o.Network, Name: "a trained flow", Path: o.Path}, &record
	f.Identify()
	trainer.Finish(o.Resume)
	return f, nil
}

// standardise returns the scaled rows in the given order, and records the scaling in f.
func standardise(table Table, order []int, f *checkpoints.Flow) ([]float32, error) {
	d := len(table.Columns)
	data, column := make([]float32, len(table.Data)), make([]float64, len(order))
	for j, name := range table.Columns {
		for i, row := range order {
			if column[i] = table.Data[row*d+j]; !(math.Abs(column[i]) <= 1e30) {
				return nil, fault.Input("the column %q holds %v, but values must be finite and within ±1e30", name, column[i])
			}
		}
		mean, scale := stat.MeanStdDev(column, nil)
		if !(scale > 0) {
			mean, scale = column[0], 0
		}
		for i, x := range column {
			data[i*d+j] = float32((x - mean) / cmp.Or(scale, 1))
		}
		f.Mean, f.Scale = append(f.Mean, mean), append(f.Scale, scale)
	}
	return data, nil
}
