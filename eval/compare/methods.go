package compare

import (
	"context"
	"fmt"
	"time"

	"github.com/sriw-flow/sriw/eval/internal/fill"
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train"
)

// Method is a way of sampling.
type Method struct {
	Name     string
	Settings joint.Settings
	// Weighted says that it needs a residual, and Calibrated that this is calibrated.
	Weighted, Calibrated bool
	// Guided says that the comparison's functions guide its pool, as by exact.GuideOf.
	Guided bool
	// Budget is above 0 for the one-call estimate: answer.Ask with that budget, for the solver of Settings.
	Budget int
}

// plain returns the sampler without its push, its pool or its weights.
func (c Comparison) plain() joint.Sampler {
	s := c.Sampler
	s.Objective, s.Diversity, s.Guide = "none", nil, nil
	s.Residual, s.Estimator, s.Weights = nil, nil, ""
	s.Pool, s.PreviewSteps, s.Spread = 0, 0, 0
	if s.Features == "classes" { // Only a pool has use for them.
		s.Features = "identity"
	}
	return s
}

// methods lists the couplings, the pools, and then the joint samplers.
func (c Comparison) methods() (all []Method) {
	for _, coupling := range []flow.Coupling{flow.Independent, flow.Antithetic, flow.Latin, flow.Lattice, flow.Sobol,
		flow.Simplex} {
		s := c.plain().Settings
		s.Coupling = coupling
		all = append(all, Method{Name: string(coupling), Settings: s})
	}
	for _, s := range c.pools() {
		name := fmt.Sprint("pool ", s.Pool)
		all = append(all, Method{Name: name, Settings: s})
		if c.Functions != nil || c.Batches != nil {
			s.Features = "identity" // The guide takes their place.
			all = append(all, Method{Name: name + ", guided by f", Settings: s, Guided: true})
		}
	}
	s := c.Sampler.Settings
	if !s.Repels() {
		return all
	}
	all = append(all, Method{Name: "joint, no weights", Settings: s})
	if c.NoTraining {
		return all
	}
	all = append(all, Method{Name: "joint", Settings: s, Weighted: true})
	s.Coupling = flow.Lattice
	return append(all, Method{Name: "joint, lattice, calibrated", Settings: s, Weighted: true, Calibrated: true})
}

// pools returns the sampler's own pool, or else those of 32 and 128 candidates for every 10 samples.
func (c Comparison) pools() []joint.Settings {
	s := c.Sampler.Settings
	if s.Pool > 0 {
		return []joint.Settings{s}
	}
	return []joint.Settings{s.WithPool((32*s.N + 9) / 10), s.WithPool((128*s.N + 9) / 10)}
}

// mayLeaveOut reports whether the comparison goes on after a method failed: a residual that
// cannot be trained, an f that has no value at a preview, or a pool of our choice that is past a limit.
func (c Comparison) mayLeaveOut(m Method, err error) bool {
	if m.Weighted || m.Guided || m.Budget > 0 {
		return true
	}
	return m.Settings.Pool != c.Sampler.Pool && m.Settings.Pool > 0 && fault.IsInput(err)
}

// sampler returns a method's sampler, before any training.
func (c Comparison) sampler(m Method) joint.Sampler {
	if m.Settings.Repels() {
		s := c.Sampler
		s.Settings = m.Settings
		return s
	}
	s := c.plain()
	s.Settings = m.Settings
	switch {
	case m.Guided:
		s.Guide = exact.GuideOf(0, c.Batches...)
	case s.Pool > 0:
		s.Guide = c.Sampler.Guide
	}
	return s
}

// try measures a method.
func (c Comparison) try(ctx context.Context, m Method, t truth) (report.Row, error) {
	if m.Budget > 0 {
		return c.tryOneCall(ctx, m, t)
	}
	s, bound := c.sampler(m), 0.0
	row := fill.NewRow(s, fill.Unweighted, m.Name)
	if s.Pool > 0 {
		row.Weights = fill.Exact
	}
	if m.Weighted {
		start := time.Now()
		residual, err := train.Residual(ctx, s,
			train.ResidualOptions{Options: c.Training, Sets: c.Repeats, Calibrate: m.Calibrated})
		if err != nil {
			return row, err
		}
		if err := residual.Attach(&s); err != nil {
			return row, err
		}
		row.Weights = string(s.Weights)
		bound = residual.Check.Bias
		row.Metrics["training_s"] = fill.Point(time.Since(start).Seconds())
	}
	var radii, modes []float64
	run, err := c.score(ctx, m.Name, s, c.Repeats, func(part *joint.Samples) {
		radii = append(radii, metrics.CoverageRadius(t.points, part)...)
		if mixture, ok := s.Model.Field.(*nets.Mixture); ok {
			modes = append(modes, metrics.Coverage(mixture, part)...)
		}
	})
	if err != nil {
		return row, err
	}
	row.Metrics["ms_per_set"] = fill.Point(1000 * run.sampling.Seconds() / float64(c.Repeats))
	row.Metrics["coverage_radius"] = metrics.Summarize(radii)
	if modes != nil {
		row.Metrics["coverage"] = metrics.Summarize(modes)
	}
	if err := c.judge(row, run, s.Repels(), bound, t); err != nil {
		return row, err
	}
	c.charge(row, m)
	return row, nil
}

// charge adds a method's errors at an equal cost. For k times the cost, independent sampling has 1/k of the squared error.
func (c Comparison) charge(row report.Row, m Method) {
	cost := c.evaluations(m.Settings) / c.evaluations(c.plain().Settings)
	row.Metrics["cost"] = fill.Point(cost)
	row.Metrics[errorPerEvaluation] = times(row.Metrics[errorPerSample], cost)
	row.Metrics[errorAtEqualCost] = row.Metrics[errorPerEvaluation]
	if c.Costly != CostlyF {
		return
	}
	scored := m.Settings.N
	if m.Guided {
		scored += m.Settings.Pool
	}
	row.Metrics[errorPerF] = times(row.Metrics[errorPerSample], float64(scored)/float64(m.Settings.N))
	row.Metrics[errorAtEqualCost] = row.Metrics[errorPerF]
}

// evaluations returns the cost of one set.
func (c Comparison) evaluations(s joint.Settings) float64 {
	g := s.Generator(c.Sampler.Model)
	if s.Pool == 0 {
		return float64(s.N) * g.Evaluations()
	}
	return exact.Pool{Size: s.Pool, PreviewCost: float64(s.PreviewSteps)}.Evaluations(g, s.N)
}

// times scales a metric by a positive factor.
func times(m metrics.Metric, factor float64) metrics.Metric {
	return metrics.Metric{Mean: factor * m.Mean, CI95: [2]float64{factor * m.CI95[0], factor * m.CI95[1]}}
}
