package experiments

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/eval/internal/fill"
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// weighting is a named estimate of the log weights of some samples.
type weighting struct {
	name       string
	logWeights []float64
}

// weightings returns s's samples with the weights of both theorems and of the
// three baselines, which divide the true density by one fitted to each set.
func (l *Lab) weightings(
	ctx context.Context, m *nets.Mixture, s joint.Sampler,
) (samples *joint.Samples, all []weighting, err error) {
	for _, weights := range []joint.Weighting{joint.Trajectory, joint.Fixed} {
		if samples, err = l.weightedSets(ctx, s, weights); err != nil {
			return nil, nil, err
		}
		all = append(all, weighting{string(weights), samples.LogWeights})
	}
	for i, density := range []func([]float32, int) []float64{metrics.KDEDensity, metrics.KNNDensity, metrics.GaussianDensity} {
		var marginal []float64
		for set := range slices.Chunk(samples.X, samples.N*samples.Dim) {
			marginal = append(marginal, density(set, samples.Dim)...)
		}
		all = append(all, weighting{[]string{"kde", "knn", "mgf"}[i], logRatios(m, samples, marginal)})
	}
	return samples, all, nil
}

// logRatios returns log p − marginal at each sample.
func logRatios(m *nets.Mixture, s *joint.Samples, marginal []float64) []float64 {
	ratios := make([]float64, len(marginal))
	for i := range ratios {
		ratios[i] = m.LogDensity(s.Row(i), 1) - marginal[i]
	}
	return ratios
}

var weightMetrics = []string{"se", "tau_b", "rho", "gap", "gap_linear", "log_se"}

func (l *Lab) weights(ctx context.Context, r *report.Report) error {
	r.Title, r.Metrics = "Accuracy of the importance weights (the paper's second table)", weightMetrics
	m := nets.Ring2()
	s := l.sampler(m, "harmonic-dpp", joint.Soft)
	samples, all, err := l.weightings(ctx, m, s)
	if err != nil {
		return err
	}
	paper := map[string][]float64{
		"trajectory": {2.6, 0.548, 0.668, 0.805}, "fixed": {3.8, 0.498, 0.621, 0.794},
		"kde": {8.0, 0.348, 0.449, 0.736}, "knn": {9.9, 0.327, 0.424, 0.734}, "mgf": {8.8, 0.327, 0.427, 0.736},
	}
	for _, cutoff := range []int{metrics.PrintedCutoff, metrics.WideCutoff} {
		l.progress("ground truth", cutoff/metrics.WideCutoff, 2)
		marginal, information, err := metrics.LLDE{Cutoff: cutoff, Threads: l.Threads}.Estimate(ctx, samples.X, samples.Dim)
		if err != nil {
			return err
		}
		truth := logRatios(m, samples, marginal)
		for _, w := range append(all, weighting{"truth", truth}) {
			row := fill.NewRow(s, w.name, fmt.Sprintf("LLDE %dk", cutoff))
			for i, values := range compareWeights(w.logWeights, truth, information, samples.N) {
				row.Metrics[weightMetrics[i]] = metrics.Summarize(values)
			}
			if cutoff == metrics.PrintedCutoff {
				fill.Paper(row, weightMetrics, paper[w.name]...)
			}
			r.Rows = append(r.Rows, row)
		}
	}
	r.Notes = append(r.Notes,
		fmt.Sprintf("%d sets of 10 on ring2. The truth is p divided by LLDE of all their samples, "+
			"with the kernel cut off at 3k neighbours as printed, "+
			"which is biased, and at 20k.", samples.Sets()),
		"Each metric is taken within a set, on its samples among the half of all whose truth has the most information. "+
			"Sets with fewer than two such are left out.",
		"The paper does not define SE. Here se is a set's sum of squared errors of w, scaled to mean 1 in the set, "+
			"and log_se is that of log w, unscaled.",
		"gap takes log w as the grades, since the paper's rule provides for negative ones; gap_linear takes w. "+
			"Graded AP stays below 1 even for a perfect ranking: "+
			"the truth rows show its ceiling. The baselines are fitted to one set at a time.")
	label := func(row report.Row) string { return row.Weights + ", " + row.Variant }
	return fill.Draw(r, "weights", "How well each estimator ranks the samples of a set.",
		fill.Bars(r, "tau_b", "Kendall's τ_b", label), fill.Bars(r, "gap", "graded AP", label))
}

// compareWeights returns each of weightMetrics for each set of n.
func compareWeights(estimate, truth, information []float64, n int) (each [6][]float64) {
	threshold := slices.Sorted(slices.Values(information))[len(information)/2]
	for first := 0; first < len(truth); first += n {
		var got, want, linear []float64
		var se, logSE float64
		gotTotal, wantTotal := floats.LogSumExp(estimate[first:first+n]), floats.LogSumExp(truth[first:first+n])
		for i := first; i < first+n; i++ {
			if information[i] >= threshold {
				got, want, linear = append(got, estimate[i]), append(want, truth[i]), append(linear, math.Exp(truth[i]))
				se += math.Pow(float64(n)*(math.Exp(estimate[i]-gotTotal)-math.Exp(truth[i]-wantTotal)), 2)
				logSE += scalar.Square(estimate[i] - truth[i])
			}
		}
		if len(got) < 2 || math.IsNaN(se) {
			continue
		}
		values := []float64{
			se, metrics.KendallTauB(got, want), metrics.Spearman(got, want),
			metrics.GradedAP(got, want), metrics.GradedAP(got, linear), logSE,
		}
		for i, value := range values {
			each[i] = append(each[i], value)
		}
	}
	return each
}
