// Package compare finds the way of sampling that estimates some expectations best, at an equal cost.
package compare

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/eval/internal/fill"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/train"
)

// Comparison asks which way of sampling estimates some expectations best, at an equal cost.
type Comparison struct {
	// Sampler gives the model, the seed, and the settings of the joint samplers.
	// If it has a pool, that takes the place of the usual two.
	Sampler joint.Sampler
	// Functions are the f. The default is each of the first 64 coordinates.
	// If they are given, each pool is also tried with them as its guide.
	Functions []expression.Function
	// Batches are further f, which take many states at once.
	Batches []expression.Batch
	// Columns, if set, stand for the coordinates in that default, as those of a table do in their own units.
	// Any that is constant in the samples is left out.
	Columns []expression.Function
	// Costly is what the cost is counted in. The default is CostlyModel.
	Costly Costly
	// Sets is the budget: the number of sets in one estimate. The default is 1.
	Sets int
	// Repeats is the number of sets that each method draws. The default is 1,000.
	// The residuals train on as many, and the truth is taken from ten times as many.
	Repeats int
	// Training controls the residuals' training. By default a batch shares 40 times.
	Training train.Options
	// NoTraining leaves out the methods that need a residual.
	NoTraining bool
}

// Costly names the part of an estimate whose evaluations are to be saved.
type Costly string

// The costly parts.
const (
	// CostlyModel counts evaluations of the model, those of previews included.
	CostlyModel Costly = "model"
	// CostlyF counts evaluations of f: one for each finished sample, and one for each preview that f guides.
	CostlyF Costly = "f"
)

// The metrics of a comparison that its advice rests on. All are squared errors ÷ independent sampling's.
const (
	errorPerSample     = "error_per_sample"
	errorPerEvaluation = "error_per_evaluation"
	errorPerF          = "error_per_f"
	errorAtEqualCost   = "squared_error_ratio"
)

// Run returns a row for each method, and the method with the lowest squared
// error at an equal cost, which is the rows' squared_error_ratio. A method that
// the model does not allow is left out, and a note says why.
func (c Comparison) Run(ctx context.Context) (*report.Report, Method, error) {
	methods := c.methods()
	if err := c.complete(); err != nil {
		return nil, Method{}, err
	}
	t, err := c.findTruth(ctx)
	if err != nil {
		return nil, Method{}, err
	}
	r := &report.Report{
		Experiment: "compare", Title: fmt.Sprintf("Estimates from %d × %d samples of %s", c.Sets, c.Sampler.N,
			c.Sampler.Model.Name),
		Metrics: []string{
			"cost", errorPerSample, errorPerEvaluation, errorPerF, "bias", "solver_bias",
			"interval_coverage", "coverage", "coverage_radius", "ms_per_set", "training_s",
		},
		Notes: c.legend(),
	}
	var tried []Method
	for _, m := range append(methods, c.oneCall()) {
		row, err := c.try(ctx, m, t)
		if err != nil && ctx.Err() == nil && c.mayLeaveOut(m, err) {
			r.Notes = append(r.Notes, fmt.Sprintf("Left out %q: %v.", m.Name, err))
			continue
		}
		if err != nil {
			return nil, Method{}, fmt.Errorf("%s: %w", m.Name, err)
		}
		r.Rows, tried = append(r.Rows, row), append(tried, m)
	}
	best := bestOf(tried, r.Rows)
	if r.Rows[best].Metrics[errorPerSample].Mean < 10*t.floor() {
		r.Notes = append(r.Notes, fmt.Sprintf(
			"The truth's own error adds about %.1g to each error_per_sample, so the best may be better than it shows.",
			t.floor()))
	}
	decides := errorPerSample
	if tried[best].Budget > 0 { // Its budget pays for its previews too.
		decides = errorAtEqualCost
	}
	if err := c.addSolverBias(ctx, r, tried[best].Name, r.Rows[best].Metrics[decides].Mean, t); err != nil {
		return nil, Method{}, fmt.Errorf("on a finer grid: %w", err)
	}
	return r, tried[best], fill.Draw(r, "compare", r.Title, panels(r)...)
}

// complete fills in the defaults, and checks the rest.
func (c *Comparison) complete() error {
	c.Sets, c.Repeats, c.Training.Times = cmp.Or(c.Sets, 1), cmp.Or(c.Repeats, 1000), cmp.Or(c.Training.Times, 40)
	c.Costly = cmp.Or(c.Costly, CostlyModel)
	if err := c.Sampler.Check(); err != nil {
		return err
	}
	if err := choice.Check("costly part", c.Costly, CostlyModel, CostlyF); err != nil {
		return err
	}
	if err := limit.Range("the number of sets", c.Sets, 1, limit.Sets); err != nil {
		return err
	}
	if c.Training.Progress == nil {
		c.Training.Progress = func(train.Progress) {}
	}
	if c.Functions != nil || c.Batches != nil {
		c.Columns = nil
	} else if c.Columns != nil {
		c.Functions = slices.Clone(c.Columns[:min(64, len(c.Columns))])
	} else {
		for j := range min(64, c.Sampler.Model.Dim()) {
			c.Functions = append(c.Functions, func(x []float32) (float64, error) { return float64(x[j]), nil })
		}
	}
	var batches []expression.Batch // From here on, Batches holds every f.
	for _, f := range c.Functions {
		batches = append(batches, f.Batch(c.Sampler.Model.Dim()))
	}
	c.Batches = append(batches, c.Batches...)
	return limit.Range("the number of repeats", c.Repeats, 2, limit.Sets)
}

// bestOf returns the index of the method to advise. The unbiased ones come first in the list.
func bestOf(methods []Method, rows []report.Row) (best int) {
	for i, m := range methods {
		ours, least := rows[i].Metrics[errorAtEqualCost], rows[best].Metrics[errorAtEqualCost].Mean
		if m.Budget > 0 && m.Budget < leastBudget {
			continue
		}
		// A biased method must win clearly, since it also costs training and widens intervals.
		// So must the one-call estimate, whose error comes from few runs.
		if m.Budget > 0 || m.Settings.Repels() && !methods[best].Settings.Repels() {
			ours.Mean = ours.CI95[1]
		}
		if ours.Mean < least && (m.Weighted || !m.Settings.Repels()) {
			best = i
		}
	}
	return best
}

// legend says what the columns mean.
func (c Comparison) legend() []string {
	ranking := "The model is taken as the costly part, so error_per_evaluation decides. If f costs more, use --costly f."
	if c.Costly == CostlyF {
		ranking = "f is taken as the costly part, so error_per_f decides. It is error_per_sample, " +
			"unless f also scores the previews."
	}
	return []string{
		fmt.Sprintf("Each method drew %d sets. cost is a set's model evaluations ÷ %.0f, previews included. "+
			"Training takes more, once.",
			c.Repeats, c.evaluations(c.plain().Settings)),
		"The errors are squared, and relative to independent sampling with as many finished samples, " +
			"or as many model evaluations.",
		ranking,
		c.oneCallNote(),
		"bias and solver_bias are in standard deviations of f. They and the errors are averaged over the functions.",
		fmt.Sprintf("interval_coverage is the share of 95%% intervals from %d sets that held the truth. "+
			"coverage counts a set's modes, and "+
			"coverage_radius is the greatest squared distance from the model's samples to the set.", intervalSets),
	}
}

func panels(r *report.Report) []picture.Panel {
	label := func(row report.Row) string { return row.Variant }
	contender := func(row report.Row) string { // A push's bias can dwarf all other errors.
		if row.Objective != "none" && row.Metrics[errorPerSample].Mean > 2 {
			return ""
		}
		return row.Variant
	}
	return []picture.Panel{
		fill.Bars(r, errorPerSample, "error for a finished sample ÷ independent", contender),
		fill.Bars(r, errorPerEvaluation, "error for a model evaluation ÷ independent", contender),
		fill.Bars(r, "bias", "bias, in standard deviations of f", label),
		fill.Bars(r, "coverage_radius", "coverage radius (lower is better)", label),
	}
}
