package tables

import (
	"cmp"
	"context"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/tables/internal/agreement"
	"github.com/sriw-flow/sriw/tables/report"
)

const (
	reportBatch   = 500
	reportSamples = 4000
	// A sample costs as much as training on some 30 examples, so a short training gets only a few samples for each row.
	examplesPerSample = 250
	samplesPerRow     = 6
)

// report compares independent samples of the trained flow with the table. Sample i has the conditions of example i.
func (j *tableJob) report(ctx context.Context, f *checkpoints.Flow, fitted, given []Column) (*report.Fit, error) {
	seen := f.Training.Epochs * max(f.Training.Examples, f.Training.Batch)
	count := min(reportSamples, max(seen/examplesPerSample, samplesPerRow*len(j.order)))
	batches := make([][]float64, (count+reportBatch-1)/reportBatch)
	rows := make([]int, len(batches)*reportBatch)
	for i := range rows {
		rows[i] = j.order[i%len(j.order)]
	}
	err := parallel.For(j.Threads, len(batches), func(b int) (err error) {
		batches[b], err = j.sampleFor(ctx, f, given, rows[b*reportBatch:][:reportBatch], b)
		return err
	})
	if err != nil {
		return nil, err
	}
	values := slices.Concat(batches...)

	var columns []agreement.Column
	for k, v := range f.Variables() {
		c := agreement.Column{Name: v.Name, Kind: v.Kind, Levels: v.Levels, Blanks: f.Rules.Missing(k), Table: picked(fitted[k].Values, j.order)}
		for row := range slices.Chunk(values, len(fitted)) {
			c.Flow = append(c.Flow, row[k])
		}
		columns = append(columns, c)
	}
	condition := func(c Column, kind string) {
		columns = append(columns, agreement.Column{
			Name: c.Name, Kind: kind, Levels: c.Levels, Given: true,
			Table: picked(c.Values, j.order), Flow: picked(c.Values, rows),
		})
	}
	for k, v := range f.Givens() {
		condition(given[k], v.Kind)
	}
	if classes := j.frame.classes(); classes.Values != nil {
		classes.Name = cmp.Or(j.frame.labelName, "class")
		condition(classes, "label")
	}
	return agreement.Compare(ctx, columns, *f.Training, j.Threads)
}

func picked(values []float64, rows []int) []float64 {
	out := make([]float64, len(rows))
	for i, row := range rows {
		out[i] = values[row]
	}
	return out
}

// sampleFor returns the values of one sample for each of some rows, under that row's class and given values.
func (j *tableJob) sampleFor(ctx context.Context, f *checkpoints.Flow, given []Column, rows []int, batch int) ([]float64, error) {
	conditions := make([][]float64, len(rows))
	var sides []float32
	for i, row := range rows {
		for _, c := range given {
			conditions[i] = append(conditions[i], c.Values[row])
		}
		class := make([]float32, len(f.Classes))
		if len(class) > 0 {
			class[j.frame.Label[row]] = 1
		}
		sides = append(append(sides, class...), f.Transform.Context(conditions[i])...)
	}
	field, d := f.Model.Field, j.Network.Dim()
	if len(sides) > 0 {
		field = flow.FromGraph(d, func(x, t *graph.Node) *graph.Node {
			return j.Network.(*nets.FiLM).GraphWith(x, t, x.Graph().Bind(sides, len(rows), len(sides)/len(rows)))
		})
	}
	states, settings := make([]float32, len(rows)*d), f.Defaults()
	random.Normals(random.New(j.Seed, random.Reference, batch), states)
	err := settings.Solver.Integrate(ctx, flow.Uniform(settings.Steps), states, func(dst, x []float32, at flow.Stage) error {
		return field.Velocity(ctx, dst, x, slices.Repeat([]float32{float32(at.T)}, len(rows)))
	})
	if err != nil {
		return nil, err
	}
	if given == nil {
		return f.Values(states), nil
	}
	var values []float64
	for i, condition := range conditions {
		rules, transform := f.Rules.Where(f.Transform, condition)
		values = append(values, rules.Values(transform, states[i*d:][:d])...)
	}
	return values, nil
}
