package eval

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/limit"
	"github.com/sriw-flow/sriw/internal/picture"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train"
)

// Comparison asks which way of sampling estimates some expectations best, for
// an equal number of model evaluations.
type Comparison struct {
	// Sampler gives the model, the seed, and the settings of the joint samplers.
	Sampler joint.Sampler
	// Functions are the f. The default is each of the first 64 coordinates.
	Functions []estimate.Function
	// Sets is the budget: the number of sets in one estimate. The default is 1.
	Sets int
	// Repeats is the number of sets that each method draws. The default is 1,000.
	// The residuals train on as many, and the truth is taken from ten times as many.
	Repeats int
	// Training controls the residuals' training. By default a batch shares 40 times.
	Training train.Options
}

// Method is a way of sampling.
type Method struct {
	Name     string
	Settings joint.Settings
	// Weighted says that it needs a residual, and Calibrated that this is calibrated.
	Weighted, Calibrated bool
}

func (c Comparison) methods() (all []Method) {
	for _, coupling := range []flow.Coupling{flow.Independent, flow.Antithetic, flow.Latin, flow.Lattice} {
		s := c.Sampler.Settings
		s.Objective, s.Coupling = "none", coupling
		all = append(all, Method{Name: string(coupling), Settings: s})
	}
	if s := c.Sampler.Settings; s.Repels() {
		all = append(all, Method{Name: "joint, no weights", Settings: s}, Method{Name: "joint", Settings: s, Weighted: true})
		s.Coupling = flow.Lattice
		all = append(all, Method{Name: "joint, lattice, calibrated", Settings: s, Weighted: true, Calibrated: true})
	}
	return all
}

// intervalSets is the number of sets behind each interval whose coverage is counted.
const intervalSets = 20

// Run returns a row for each method, and the method with the lowest squared error.
func (c Comparison) Run(ctx context.Context) (*Report, Method, error) {
	c.Sets, c.Repeats, c.Training.Times = cmp.Or(c.Sets, 1), cmp.Or(c.Repeats, 1000), cmp.Or(c.Training.Times, 40)
	if err := cmp.Or(c.Sampler.Check(), limit.Range("the number of sets", c.Sets, 1, limit.Sets), limit.Range("the number of repeats", c.Repeats, 2, limit.Sets)); err != nil {
		return nil, Method{}, err
	}
	if c.Training.Progress == nil {
		c.Training.Progress = func(train.Progress) {}
	}
	if c.Functions == nil {
		for j := range min(64, c.Sampler.Model.Field.Dim()) {
			c.Functions = append(c.Functions, func(x []float32) (float64, error) { return float64(x[j]), nil })
		}
	}
	t, err := c.findTruth(ctx)
	if err != nil {
		return nil, Method{}, err
	}
	r := &Report{
		Experiment: "compare", Title: fmt.Sprintf("Estimates from %d × %d samples of %s", c.Sets, c.Sampler.N, c.Sampler.Model.Name),
		Metrics: []string{"squared_error_ratio", "bias", "interval_coverage", "coverage", "coverage_radius", "ms_per_set", "training_s"},
	}
	methods, best := c.methods(), 0
	for i, m := range methods {
		row, err := c.try(ctx, m, t)
		if err != nil {
			return nil, Method{}, fmt.Errorf("%s: %w", m.Name, err)
		}
		r.Rows = append(r.Rows, row)
		// A biased method must win clearly, since it also costs training and widens intervals.
		ours, least := row.Metrics[r.Metrics[0]], r.Rows[best].Metrics[r.Metrics[0]].Mean
		if m.Settings.Repels() && !methods[best].Settings.Repels() {
			ours.Mean = ours.CI95[1]
		}
		if ours.Mean < least && (m.Weighted || !m.Settings.Repels()) {
			best = i
		}
	}
	r.Notes = []string{
		fmt.Sprintf("Each method drew %d sets, with %d model evaluations in a set. Training a residual takes more, once.",
			c.Repeats, c.Sampler.N*(len(c.Sampler.Times())-1)*c.Sampler.Solver.Stages()),
		"squared_error_ratio is relative to independent sampling, and bias is in standard deviations of f; both are averaged over the functions.",
		fmt.Sprintf("interval_coverage is the share of 95%% intervals from %d sets that held the truth. coverage counts a set's modes, and "+
			"coverage_radius is the greatest squared distance from the model's samples to the set.", intervalSets),
	}
	return r, methods[best], r.draw("compare", r.Title, r.panels()...)
}

func (r *Report) panels() []picture.Panel {
	label := func(row Row) string { return row.Variant }
	return []picture.Panel{
		r.bars("squared_error_ratio", "squared error ÷ independent", label), r.bars("bias", "bias, in standard deviations of f", label),
		r.bars("coverage_radius", "coverage radius (lower is better)", label), r.bars("ms_per_set", "milliseconds for a set", label),
	}
}

func (c Comparison) try(ctx context.Context, m Method, t truth) (Row, error) {
	s, bound := c.Sampler, 0.0
	if s.Settings = m.Settings; !m.Settings.Repels() {
		s.Diversity = nil
	}
	row, start := newRow(s, unweighted, m.Name), time.Now()
	if m.Weighted {
		residual, err := train.Residual(ctx, s, train.ResidualOptions{Options: c.Training, Sets: c.Repeats, Calibrate: m.Calibrated})
		if err != nil {
			return row, err
		}
		if err := residual.Attach(&s); err != nil {
			return row, err
		}
		row.Weights, bound, row.Metrics["training_s"] = string(s.Weights), residual.Check.Bias, point(time.Since(start).Seconds())
	}
	start = time.Now()
	samples, err := s.Sample(ctx, c.Repeats)
	if err != nil {
		return row, err
	}
	row.Metrics["ms_per_set"] = point(1000 * time.Since(start).Seconds() / float64(c.Repeats))
	row.Metrics["coverage_radius"] = Summarize(CoverageRadius(t.points, samples))
	if mixture, ok := s.Model.Field.(*nets.Mixture); ok {
		row.Metrics["coverage"] = Summarize(Coverage(mixture, samples))
	}
	return row, c.judge(row, samples, bound, t)
}
