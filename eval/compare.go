package eval

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/fault"
	"github.com/sriw-flow/sriw/internal/limit"
	"github.com/sriw-flow/sriw/internal/picture"
	"github.com/sriw-flow/sriw/internal/random"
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

// truth is what a large unbiased run says.
type truth struct {
	mean, variance []float64 // of each f
	noise          []float64 // the variance of mean
	points         []float32 // independent samples
}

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

func (c Comparison) findTruth(ctx context.Context) (t truth, err error) {
	s := c.Sampler
	s.Objective, s.Diversity, s.Coupling, s.Seed = "none", nil, flow.Lattice, random.Derive(s.Seed, random.Reference, 0)
	sets, values := 10*c.Repeats, make([][]float64, len(c.Functions))
	if err := limit.Range("the number of values of f to hold", min(sets*s.N, limit.Sets)*len(values), 1, limit.HeldValues); err != nil {
		return t, err
	}
	if err := s.Stream(ctx, 0, sets, func(more *joint.Samples) error {
		for set := 0; set < more.Sets() && len(t.points) < min(200*more.Dim, limit.SetValues); set++ {
			t.points = append(t.points, more.At(set, 0)...)
		}
		for j, f := range c.Functions {
			v, err := estimate.Values(more, f)
			if err != nil {
				return err
			}
			values[j] = append(values[j], v...)
		}
		c.Training.Progress(train.Progress{Stage: "the truth", Done: more.First + more.Sets(), Total: sets})
		return nil
	}); err != nil {
		return t, err
	}
	layout := &joint.Samples{N: s.N, Dim: 1, X: make([]float32, sets*s.N)}
	for j, v := range values {
		result, err := estimate.Mean(layout, v, 0)
		if err != nil {
			return t, err
		}
		if slices.Min(v) == slices.Max(v) {
			return t, fault.Input("function %d is %v at all %d samples, so no method can be told from another", j+1, v[0], len(v))
		}
		t.mean, t.variance, t.noise = append(t.mean, result.Estimate), append(t.variance, stat.Variance(v, nil)), append(t.noise, *result.StdErr**result.StdErr)
	}
	return t, nil
}

func point(x float64) Metric { return Summarize([]float64{x}) }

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

// judge adds a method's errors to its row.
func (c Comparison) judge(row Row, samples *joint.Samples, bound float64, t truth) error {
	// Beyond a tenth of the sets drawn, the error at the budget is extrapolated.
	group, count := min(c.Sets, max(1, c.Repeats/10)), float64(len(c.Functions))
	ratios, held := make([]float64, c.Repeats/group), make([]float64, c.Repeats/intervalSets)
	var squaredBias, noise float64
	for j, f := range c.Functions {
		values, err := estimate.Values(samples, f)
		if err != nil {
			return err
		}
		all, err := estimate.Mean(samples, values, bound)
		if err != nil {
			return err
		}
		part := func(i, sets int) estimate.Result {
			r, _ := estimate.Mean(samples.Slice(i*sets, (i+1)*sets), values[i*sets*samples.N:][:sets*samples.N], bound) // The whole was valid.
			return r
		}
		miss, uncertainty := math.Pow(all.Estimate-t.mean[j], 2), *all.StdErr**all.StdErr+t.noise[j]
		squaredBias, noise = squaredBias+miss/t.variance[j]/count, noise+uncertainty/t.variance[j]/count
		lasting := 0.0 // Samples that do not repel have no bias.
		if row.Objective != "none" {
			lasting = max(0, miss-uncertainty) * float64(c.Sets-group)
		}
		for i := range ratios {
			ratios[i] += (math.Pow(part(i, group).Estimate-t.mean[j], 2)*float64(group) + lasting) * float64(samples.N) / t.variance[j] / count
		}
		for i := range held {
			if ci := part(i, intervalSets).CI95; ci[0] <= t.mean[j] && t.mean[j] <= ci[1] {
				held[i] += 1 / count
			}
		}
	}
	bias, half := math.Sqrt(squaredBias), 1.96*math.Sqrt(noise)
	row.Metrics["squared_error_ratio"], row.Metrics["bias"] = Summarize(ratios), Metric{Mean: bias, CI95: [2]float64{bias - half, bias + half}}
	if len(held) > 0 {
		row.Metrics["interval_coverage"] = Summarize(held)
	}
	return nil
}
