package experiments

import (
	"context"
	"fmt"
	"strings"

	"github.com/sriw-flow/sriw/eval/internal/fill"
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

var diversityMetrics = []string{"coverage", "log_p", "rmse", "marginal_coverage"}

// trial is a row of an experiment on ring8, with the paper's figures in the order of diversityMetrics.
type trial struct {
	objective string
	sr        joint.SR
	variant   string
	change    func(*joint.Settings)
	paper     []float64
}

func (l *Lab) runTrials(ctx context.Context, r *report.Report, sets int, trials []trial) error {
	m := nets.Ring8()
	r.Metrics = diversityMetrics
	for i, t := range trials {
		l.progress(r.Experiment, i, len(trials))
		s := l.sampler(m, t.objective, t.sr)
		if t.change != nil {
			t.change(&s.Settings)
		}
		samples, err := s.Sample(ctx, sets)
		if err != nil {
			return err
		}
		row := fill.NewRow(s, fill.Unweighted, t.variant)
		measured := [][]float64{
			metrics.Coverage(m, samples), metrics.LogDensity(m, samples), metrics.RMSE(m, samples),
			metrics.Coverage(m, metrics.Regroup(samples, l.Seed)),
		}
		for j, values := range measured {
			row.Metrics[diversityMetrics[j]] = metrics.Summarize(values)
		}
		r.Rows = append(r.Rows, fill.Paper(row, diversityMetrics, t.paper...))
	}
	r.Notes = append(r.Notes, fmt.Sprintf("Each row is %d sets of 10 on ring8, in 100 Euler steps, from the same noise. "+
		"Coverage counts a set's modes; marginal_coverage does so after dealing all samples into new sets.", sets))
	return nil
}

// eachSR returns an objective's trials with SR off, soft and hard.
func eachSR(objective, variant string, paper ...[]float64) (trials []trial) {
	for i, sr := range []joint.SR{joint.Off, joint.Soft, joint.Hard} {
		trials = append(trials, trial{objective: objective, sr: sr, variant: variant})
		if paper != nil {
			trials[i].paper = paper[i]
		}
	}
	return trials
}

func (l *Lab) diversity(ctx context.Context, r *report.Report) error {
	r.Title = "Diversity and quality of joint samples (the paper's first table)"
	type figures = []float64
	paperRadius := func(s *joint.Settings) { s.QualityRadius, s.QualityFloor = 0, 0 }
	trials := []trial{{objective: "none", sr: joint.Off, paper: figures{6.51, 20.31, 0.139, 6.51}}}
	for _, more := range [][]trial{
		eachSR("pg", "",
			figures{7.50, 7.28, 0.526, 6.51}, figures{7.56, 14.94, 0.386, 6.51}, figures{7.59, 19.93, 0.227, 6.52}),
		eachSR("reciprocal", "",
			figures{9.45, 7.91, 0.514, 6.51}, figures{9.55, 14.71, 0.390, 6.51}, figures{9.55, 19.34, 0.247, 6.51}),
		eachSR("log-barrier", "",
			figures{9.44, 7.50, 0.521, 6.52}, figures{9.62, 15.08, 0.380, 6.53}, figures{9.63, 19.84, 0.227, 6.52}),
		eachSR("dpp", "",
			figures{8.55, 7.16, 0.527, 6.51}, figures{8.56, 14.25, 0.402, 6.50}, figures{8.57, 19.27, 0.253, 6.50}),
		{{"diverseflow", joint.Off, "radius, floor 0", paperRadius, figures{6.89, 20.96, 0.121, 6.50}}},
		eachSR("chebyshev", "order 1",
			figures{8.39, 7.74, 0.517, 6.51}, figures{8.60, 15.15, 0.379, 6.52}, figures{8.58, 19.90, 0.227, 6.52}),
		{{"chebyshev", joint.Hard, "order 4", func(s *joint.Settings) { s.Order = 4 }, nil}},
		eachSR("power", "order 4"), eachSR("harmonic-dpp", ""),
	} {
		trials = append(trials, more...)
	}
	if err := l.runTrials(ctx, r, l.size(10000, 500), trials); err != nil {
		return err
	}
	r.Notes = append(r.Notes, "The paper's Chebyshev rows do not follow from its printed formula, "+
		"whose order it does not give: order 1 covers fewer modes, "+
		"and higher orders attract samples. power is our variant, not the paper's formula; it comes close to those rows.")
	label := func(row report.Row) string {
		return strings.TrimSpace(row.Objective + " " + row.SR + " " + row.Variant)
	}
	return fill.Draw(r, "diversity", "Score regularization restores quality, and coverage stays.",
		fill.Bars(r, "coverage", "modes covered, of 10", label), fill.Bars(r, "log_p", "mean log p", label))
}

func (l *Lab) schedules(ctx context.Context, r *report.Report) error {
	r.Title = "Score regularization against schedules that fade the push sooner"
	with := func(schedule joint.Schedule, sr joint.SR, paper ...float64) trial {
		return trial{"dpp", sr, string(schedule), func(s *joint.Settings) { s.Schedule = schedule }, paper}
	}
	if err := l.runTrials(ctx, r, l.size(10000, 500), []trial{
		with(joint.Sqrt, joint.Off, 8.53, 7.077, 0.529), with(joint.Cosine, joint.Off, 8.48, 11.349, 0.443),
		with(joint.Linear, joint.Off, 8.44, 15.925, 0.325), with(joint.Sigmoid, joint.Off, 8.33, 17.149, 0.286),
		with(joint.Sqrt, joint.Hard, 8.57, 19.270, 0.253),
	}); err != nil {
		return err
	}
	r.Notes = append(r.Notes, "The paper names its cosine and sigmoid schedules without formulas, "+
		"and ran 500 sets for the rows without SR.")
	label := func(row report.Row) string { return row.Variant + ", SR " + row.SR }
	return fill.Draw(r, "schedules", "DPP under each schedule, and with hard SR.",
		fill.Bars(r, "coverage", "modes covered, of 10", label), fill.Bars(r, "log_p", "mean log p", label))
}

func (l *Lab) strength(ctx context.Context, r *report.Report) error {
	r.Title = "The strength λ of the push"
	lambdas := []float64{0, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2}
	var trials []trial
	for _, objective := range []string{"dpp", "log-barrier"} {
		for _, sr := range []joint.SR{joint.Off, joint.Hard} {
			for _, lambda := range lambdas {
				change := func(s *joint.Settings) { s.Lambda = lambda }
				trials = append(trials, trial{objective, sr, fmt.Sprint("lambda ", lambda), change, nil})
			}
		}
	}
	if err := l.runTrials(ctx, r, l.size(2000, 300), trials); err != nil {
		return err
	}
	r.Notes = append(r.Notes, "The paper sweeps λ only on Stable Diffusion, so it has no figures for these rows.")
	return fill.Draw(r, "strength", "Coverage and quality as λ grows.",
		curves(r, "coverage", "modes covered, of 10", lambdas), curves(r, "log_p", "mean log p", lambdas))
}

// curves charts a metric against λ, for rows that come in runs of one sampler at each of the lambdas.
func curves(r *report.Report, metric, axis string, lambdas []float64) picture.Curves {
	chart := picture.Curves{XLabel: "λ", YLabel: axis}
	for i, row := range r.Rows {
		if i%len(lambdas) == 0 {
			chart.Curves = append(chart.Curves, picture.Curve{Name: row.Objective + ", SR " + row.SR, X: lambdas})
		}
		c, m := &chart.Curves[len(chart.Curves)-1], row.Metrics[metric]
		c.Y, c.Intervals = append(c.Y, m.Mean), append(c.Intervals, m.CI95)
	}
	return chart
}
