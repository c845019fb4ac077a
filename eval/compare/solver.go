package compare

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/joint"
)

// refinement is the number of steps that the finer grid makes of one. A solver
// of order p keeps 1/4^p of its bias there, so the change shows at least 3/4 of it.
const refinement = 4

// refine splits each step of a grid into equal parts.
func refine(grid flow.Grid) (fine flow.Grid) {
	for i, t := range grid[:len(grid)-1] {
		for k := range refinement {
			fine = append(fine, t+(grid[i+1]-t)*float64(k)/refinement)
		}
	}
	return append(fine, 1)
}

// addSolverBias measures how far E[f] moves when the truth's first sets are integrated again on a finer grid.
// It gives every row that figure, and notes what it means for the best, whose squared error is a ratio of independent sampling's.
func (c Comparison) addSolverBias(ctx context.Context, r *report.Report, best string, ratio float64, t truth) error {
	if c.Sampler.Model.Field == nil { // A generator is the user's own sampler, so it has no such bias.
		return nil
	}
	s := c.reference()
	s.Grid, s.Shift = refine(s.Times()), 1
	s.Steps = len(s.Grid) - 1
	if err := s.Check(); err != nil {
		r.Notes = append(r.Notes, fmt.Sprintf("The solver's bias was not measured, since no finer grid is allowed: %v.", err))
		return nil
	}
	bias, err := c.shift(ctx, "a finer grid", s, t.values, t)
	if err != nil {
		return err
	}
	for _, row := range r.Rows {
		row.Metrics["solver_bias"] = bias
	}
	r.Notes = append(r.Notes,
		fmt.Sprintf("The errors are for the flow in %d steps. solver_bias is how far E[f] moves in %d, from the same noise.",
			s.Steps/refinement, s.Steps),
		c.solverAdvice(bias, best, ratio))
	if cmp.Or(s.Solver, flow.Euler) != flow.Euler || bias.CI95[0] <= 0 {
		return nil
	}
	note, err := c.tryAdams(ctx, s, bias, t)
	if err != nil && ctx.Err() != nil {
		return err
	}
	if err != nil {
		note = fmt.Sprintf("Keep euler, since adams failed on this model: %v.", err)
	}
	r.Notes = append(r.Notes, note)
	return nil
}

// shift returns how far E[f] under s is from that of other values of f, which came from the same noise.
func (c Comparison) shift(ctx context.Context, name string, s joint.Sampler, from [][]float64, t truth) (metrics.Metric, error) {
	run, err := c.score(ctx, name, s, c.Repeats, nil)
	if err != nil {
		return metrics.Metric{}, err
	}
	var bias biasSum
	for j, change := range run.values {
		floats.Sub(change, from[j][:len(change)])
		mean, err := estimate.Mean(run.layout, change, 0)
		if err != nil {
			return metrics.Metric{}, err
		}
		bias.add(mean.Estimate, scalar.Square(*mean.StdErr), t.variance[j])
	}
	return bias.metric(), nil
}

// tryAdams measures the bias of Adams as Euler's was measured, since a step of either costs the same, and says which to use.
func (c Comparison) tryAdams(ctx context.Context, fine joint.Sampler, euler metrics.Metric, t truth) (string, error) {
	coarse := c.reference()
	coarse.Solver, fine.Solver = flow.Adams, flow.Adams
	run, err := c.score(ctx, "adams", coarse, c.Repeats, nil)
	if err != nil {
		return "", err
	}
	bias, err := c.shift(ctx, "adams on a finer grid", fine, run.values, t)
	if err != nil {
		return "", err
	}
	if bias.CI95[1] >= euler.CI95[0] {
		return fmt.Sprintf("--solver adams is not clearly better here: its solver_bias is %.2g.", bias.Mean), nil
	}
	return fmt.Sprintf("Without a push, use --solver adams: at the same cost, its solver_bias is %.2g in place of %.2g.",
		bias.Mean, euler.Mean), nil
}

// solverAdvice says when the solver's bias matters: from half of a standard error, where a 95% interval holds 92% of the time.
func (c Comparison) solverAdvice(bias metrics.Metric, best string, ratio float64) string {
	variance := ratio / float64(c.Sampler.N) // of one set's estimate, in variances of f
	stderr := math.Sqrt(variance / float64(c.Sets))
	switch {
	case bias.CI95[0] <= 0 && bias.CI95[1] > stderr/2:
		return "The solver's bias is too uncertain to say whether it matters at your budget: raise --repeats."
	case bias.CI95[0] <= 0:
		return "No bias of the solver was seen."
	case bias.Mean >= stderr/2:
		return fmt.Sprintf("The solver's bias matters at your budget: it is %.2g standard deviations of f, "+
			"and the standard error of %q is %.2g. More sets will not remove it: raise --steps, "+
			"or use a --solver of higher order.",
			bias.Mean, best, stderr)
	}
	return fmt.Sprintf("The solver's bias is small at your budget. With %q it matters from about %.0f sets, "+
		"where it is half the standard error.", best, math.Ceil(variance/scalar.Square(2*bias.Mean)))
}
