package experiments

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/eval/internal/fill"
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

func (l *Lab) selection(ctx context.Context, r *report.Report) error {
	models, err := l.selectionModels()
	if err != nil {
		return err
	}
	for i, m := range models {
		l.progress("selection on "+m.name, i, len(models))
		rows, err := l.selectionRows(ctx, m)
		if err != nil {
			return fmt.Errorf("%s: %w", m.name, err)
		}
		r.Rows = append(r.Rows, rows...)
	}
	r.Title = "Selection from a pool, with exact weights (our experiment, not the paper's)"
	r.Metrics = []string{"cost", "classes_error", "mean_error", "coverage", "rmse"}
	r.Notes = []string{
		fmt.Sprintf("Each row is %d sets of 10 in 100 Euler steps, or on fashion %d in 28 with no class asked. "+
			"The truth is from three times as many with lattice noise.", models[0].sets, models[len(models)-1].sets),
		"M is the size of the pool, and K the steps of a preview. cost is a set's model evaluations ÷ those of its " +
			"finished samples.",
		"The errors are one set's squared error ÷ independent sampling's: times the cost, " +
			"they are the errors for a model evaluation. " +
			"classes_error is for the one-hot vector of the nearest mode or the classifier's choice, " +
			"and mean_error for the state.",
		"coverage counts a set's classes. On ring8, the paper's best push covers 9.63 at an RMSE of 0.227; " +
			"independent samples have 0.139.",
		"uneven ring8 has the weights 1 to 10. modes64 has 16 modes in 64 dimensions, with means from N(0, I), " +
			"the variance 0.15, " +
			"and each weight 0.79 of the one before.",
	}
	label := func(row report.Row) string { return row.Variant }
	return fill.Draw(r, r.Experiment, "One set's squared error, and its variety.",
		fill.Bars(r, "classes_error", "error of the classes ÷ independent", label),
		fill.Bars(r, "mean_error", "error of the mean ÷ independent", label),
		fill.Bars(r, "coverage", "classes in a set", label))
}

// selectionRows measures lattice noise, and then each pool.
func (l *Lab) selectionRows(ctx context.Context, m selectionModel) (rows []report.Row, err error) {
	lattice := joint.Sampler{Model: m.model, Settings: joint.Defaults(), Seed: l.Seed, Threads: l.Threads}
	lattice.Objective, lattice.Coupling, lattice.Steps = "none", flow.Lattice, m.steps
	reference := lattice
	reference.Seed = random.Derive(l.Seed, random.Reference, 1)
	states, err := reference.Sample(ctx, 3*m.sets)
	if err != nil {
		return nil, err
	}
	classes, _, err := oneHot(ctx, m.model, states)
	if err != nil {
		return nil, err
	}
	trueStates, trueClasses := momentsOf(states), momentsOf(classes)

	samplers, names := []joint.Sampler{lattice}, []string{"lattice"}
	for _, p := range m.pools {
		s := lattice
		s.Settings = s.WithPool(p.size)
		s.PreviewSteps, s.Spread, s.Features = p.previewSteps, p.spread, p.features
		samplers, names = append(samplers, s), append(names, p.name())
	}
	for i, s := range samplers {
		states, err := s.Sample(ctx, m.sets)
		if err != nil {
			return nil, err
		}
		classes, inSet, err := oneHot(ctx, m.model, states)
		if err != nil {
			return nil, err
		}
		row := fill.NewRow(s, fill.Unweighted, m.name+": "+names[i])
		if s.Pool > 0 {
			row.Weights = fill.Exact
		}
		row.Metrics["cost"] = fill.Point(s.Evaluations() / lattice.Evaluations())
		row.Metrics["classes_error"] = metrics.Summarize(trueClasses.errorRatios(classes))
		row.Metrics["mean_error"] = metrics.Summarize(trueStates.errorRatios(states))
		row.Metrics["coverage"] = metrics.Summarize(inSet)
		if m.name == "ring8" {
			row.Metrics["rmse"] = metrics.Summarize(metrics.RMSE(nets.Ring8(), states))
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func (p poolTrial) name() string {
	name := fmt.Sprintf("M %d, K %d", p.size, p.previewSteps)
	if p.spread != 0 {
		name += fmt.Sprint(", spread ", p.spread)
	}
	if p.features != "identity" {
		name += ", by " + p.features
	}
	return name
}

// vectorMoments are the mean of a vector, and the sum of its coordinates' variances.
type vectorMoments struct {
	mean     []float64
	variance float64
}

// momentsOf takes samples without weights.
func momentsOf(s *joint.Samples) vectorMoments {
	m, count := vectorMoments{mean: make([]float64, s.Dim)}, float64(s.Sets()*s.N)
	for i, x := range s.X {
		m.mean[i%s.Dim] += float64(x) / count
	}
	for i, x := range s.X {
		m.variance += scalar.Square(float64(x)-m.mean[i%s.Dim]) / count
	}
	return m
}

// errorRatios returns each set's ‖Σ w·x/n − mean‖², divided by independent sampling's variance/n.
func (m vectorMoments) errorRatios(s *joint.Samples) []float64 {
	ratios, estimate := make([]float64, s.Sets()), make([]float64, s.Dim)
	for set := range ratios {
		clear(estimate)
		for i := range s.N {
			share := 1 / float64(s.N)
			if s.LogWeights != nil {
				share *= math.Exp(s.LogWeights[set*s.N+i])
			}
			for j, x := range s.At(set, i) {
				estimate[j] += share * float64(x)
			}
		}
		ratios[set] = scalar.Square(floats.Distance(estimate, m.mean, 2)) * float64(s.N) / m.variance
	}
	return ratios
}
