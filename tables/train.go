package tables

import (
	"cmp"
	"context"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/trainer"
	"github.com/sriw-flow/sriw/internal/work/progress"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/tables/ranks"
	"github.com/sriw-flow/sriw/tables/rules"
)

// Train fits a flow to the ranks of a table's columns, so that the result's Values gives only what each column can
// take. Rules that hold in every row hold there too, and blanks that mean something stay blank. Other missing cells are
// imputed from similar rows, again and again. The result's Fit compares it with the table.
//
// The first half of training holds out a tenth of the rows, and ends with the weights that did best on those. The second
// takes all rows, so that the samples follow the whole table. By default each half has 1,000 to 2,000 steps, by the
// number of rows, or 10 epochs if that is more.
//
// A table of more than 2,000 columns, which must then be complete and all numbers, is left to TrainScaled.
func Train(ctx context.Context, frame Frame, o FlowOptions) (f *checkpoints.Flow, err error) {
	if o.Options, err = trainer.Complete(o.Options, flowDefaults); err != nil {
		return nil, err
	}
	if err := o.Path.Check(); err != nil {
		return nil, err
	}
	fitted, given, err := frame.split()
	if err != nil {
		return nil, err
	}
	if len(frame.Columns) > ranks.MostColumns {
		return wideFlow(ctx, frame, o)
	}
	order := random.New(o.Seed, random.HeldOut, 0).Perm(len(fitted[0].Values))
	j := &tableJob{FlowOptions: o, frame: frame, order: order}
	if err := j.rank(ctx, fitted, given); err != nil {
		return nil, err
	}
	if err := j.chooseNetwork(); err != nil {
		return nil, err
	}
	record, err := j.train(ctx)
	if err != nil {
		return nil, err
	}
	f = &checkpoints.Flow{Classes: frame.Classes, Transform: j.rows.Transform, Rules: j.found.Set, Training: &record, Table: frame.Source}
	for _, c := range fitted {
		f.Columns = append(f.Columns, c.Name)
	}
	f.Model = flow.Model{Field: j.Network, Name: "a trained flow", Path: o.Path}
	if err := j.calibrate(ctx, f.Model, record); err != nil {
		return nil, err
	}
	f.Identify()
	if f.Fit, err = j.report(ctx, f, j.found.Columns[:len(fitted)], j.found.Columns[len(fitted):]); err != nil {
		return nil, err
	}
	f.Fit.Rules, f.Fit.Blanks = j.found.Rules, j.found.Blanks
	trainer.Finish(o.Resume, j.lastState())
	return f, nil
}

func wideFlow(ctx context.Context, frame Frame, o FlowOptions) (*checkpoints.Flow, error) {
	table, ok := frame.numbers()
	if !ok {
		return nil, fault.Input("a table with categories, missing cells or given columns may have %d columns, not %d: choose fewer",
			ranks.MostColumns, len(frame.Columns))
	}
	f, err := TrainScaled(ctx, table, o)
	if err == nil {
		f.Table = frame.Source
	}
	return f, err
}

// tableJob is the training of a flow on ranks.
type tableJob struct {
	FlowOptions
	frame Frame
	found *rules.Found
	// rows is the table as its rules rewrite it, and informed the same with the help of given columns, if any help.
	rows, informed *ranks.Rows
	order          []int // the row of each example
}

// rank finds the table's rules, and the transform of what they leave to learn.
func (j *tableJob) rank(ctx context.Context, fitted, given []Column) (err error) {
	if j.found, err = rules.Find(ctx, fitted, given, j.frame.KeepBlanks, random.New(j.Seed, random.Masks, 2)); err != nil {
		return err
	}
	fit := func(informed bool) (*ranks.Rows, error) {
		fitted, given := j.found.Rewritten(informed)
		return ranks.Fit(ctx, fitted, given, j.frame.classes(), random.New(j.Seed, random.Masks, 0))
	}
	if j.rows, err = fit(false); err != nil || j.found.Set == nil || j.found.Needs == nil {
		return err
	}
	if j.informed, err = fit(true); err == nil {
		j.found.Informed = j.informed.Transform
	}
	return err
}

// rowsFor returns the form of the table that a flow learns when it knows some of the given columns.
func (j *tableJob) rowsFor(known []bool) *ranks.Rows {
	if j.found.Informs(func(k int) bool { return known[k] }) {
		return j.informed
	}
	return j.rows
}

func (j *tableJob) chooseNetwork() (err error) {
	size := trainer.SizeFor(len(j.rows.Columns), cmp.Or(j.Path, flow.Rectified))
	size.Classes, size.Context = len(j.frame.Classes), j.rows.ContextWidth()
	if size.Dim > 12 && len(j.order) >= 10000 { // There are more relations to learn, and the rows to learn them from.
		size.Width = max(size.Width, 256)
	}
	if j.Network == nil {
		if j.Network, err = nets.NewFiLM(size, j.Seed); err == nil {
			ignore(j.Network, j.rows.Noise())
		}
		return err
	}
	if j.Network.Dim() != size.Dim {
		return fault.Input("the network has dimension %d, but the table has %d columns to fit", j.Network.Dim(), size.Dim)
	}
	var has nets.FiLMSize
	if film, ok := j.Network.(*nets.FiLM); ok {
		has = film.Size()
	}
	if has.Classes != size.Classes || has.Context != size.Context {
		return fault.Input("this table needs a FiLM network with %d classes and a context of %d", size.Classes, size.Context)
	}
	return nil
}

// ignore makes a new FiLM network start out blind to some coordinates.
func ignore(film nets.Network, coordinates []int) {
	for _, p := range film.Parameters() {
		if p.Name == "hidden.0.weight" {
			for _, j := range coordinates {
				clear(p.Data[j*p.Shape[1]:][:p.Shape[1]])
			}
		}
	}
}

func (j *tableJob) lastState() string {
	if j.Resume == "" {
		return ""
	}
	return j.Resume + "-all"
}

// train runs both halves. The record has the epochs of both, and the held-out losses of the first.
func (j *tableJob) train(ctx context.Context) (checkpoints.Training, error) {
	count, o := len(j.order), j.Options
	heldOut := (count + 9) / 10
	steps := max(1000, min(2000, 2*count), 10*count/o.Batch) // A small table would be learned by heart.
	first := j.regression("training", count, heldOut)
	first.Steps, first.KeepBest = steps, true
	o.Epochs = j.Epochs - j.Epochs/2
	record, err := trainer.Fit(ctx, first, o)
	if err != nil || j.Epochs == 1 {
		return record, err
	}

	// The examples past the last row are the first rows again. They only show that the loss stays finite.
	second := j.regression("training on all rows", count+heldOut, heldOut)
	second.Steps = steps
	o.Epochs, o.Resume, o.Seed = j.Epochs/2, j.lastState(), random.Derive(j.Seed, random.Examples, -1)
	o.Progress = func(p progress.Report) { j.Progress(progress.Report{Stage: p.Stage, Done: p.Done, Total: p.Total}) }
	last, err := trainer.Fit(ctx, second, o)
	record.Epochs += last.Epochs
	return record, err
}

// calibrate corrects each column's distribution as the default solver samples it. A conditional flow has other errors
// under each condition, and one that has taken few steps is not worth the cost, so both stay as they are.
func (j *tableJob) calibrate(ctx context.Context, model flow.Model, record checkpoints.Training) error {
	const sets, n, leastSteps = 16, 500, 200
	if j.frame.Classes != nil || j.rows.Given != nil || record.Epochs*(record.Examples/record.Batch+1) < leastSteps {
		return nil
	}
	s := joint.Sampler{Model: model, Settings: joint.Defaults(), Seed: random.Derive(j.Seed, random.Pool, 2), Threads: j.Threads}
	s.Objective, s.N, s.Coupling = "none", n, flow.Lattice // It has far less noise than independent samples.
	drawn, err := trainer.Draw(ctx, s, sets, "calibrating", j.Progress)
	if err != nil {
		return err
	}
	j.rows.Calibrate(drawn.X, random.New(j.Seed, random.Masks, 1))
	return nil
}

// regression is flow matching on a fresh state for each use of a row.
func (j *tableJob) regression(stage string, examples, heldOut int) *trainer.Regression {
	d, classes := j.Network.Dim(), len(j.frame.Classes)
	r := &trainer.Regression{
		Stage: stage, Parameters: j.Network.Parameters(), In: d, Out: d, SideWidth: classes + j.rows.ContextWidth(),
		Predict:  func(x, t, _ *graph.Node) *graph.Node { return j.Network.Graph(x, t) },
		Examples: examples, HeldOut: heldOut, Data: j.frame.digest(append([]string{string(j.Path)}, slices.Concat(j.found.Rules, j.found.Blanks)...)),
	}
	if r.SideWidth > 0 {
		r.Predict = j.Network.(*nets.FiLM).GraphWith
	}
	r.Prepare = func(_ context.Context, s *trainer.Shard) error {
		state := slices.Grow(s.Scratch[0][:0], d)[:d]
		s.Scratch[0] = state
		known := make([]bool, min(classes, 1)+len(j.rows.Given)) // The class comes last.
		clear(s.Side)
		for i, example := range s.Example {
			row, side := j.order[example%len(j.order)], s.Side[i*r.SideWidth:][:r.SideWidth]
			rng := s.RowRandom(random.Labels, i)
			ranks.Reveal(known, rng)
			if classes > 0 && known[len(known)-1] {
				side[j.frame.Label[row]] = 1
			}
			j.rowsFor(known).Draw(rng, row, known, state, side[classes:])
			s.Interpolate(i, state, j.Path)
			s.Settle(i, d, j.rows.Noise(), j.Path)
		}
		return nil
	}
	return r
}
