package eval_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/eval"
	"github.com/sriw-flow/sriw/eval/experiments"
	"github.com/sriw-flow/sriw/eval/metrics"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

func TestWrappersGiveWhatTheirHomesGive(t *testing.T) {
	m := nets.Ring2()
	s := &joint.Samples{N: 10, Dim: 2, X: tu.Normals(1, 60), LogWeights: make([]float64, 30)}
	reference := tu.Normals(2, 20)
	p, q := []float64{0.1, 0.2, 0.3, 0.4}, []float64{0.15, 0.05, 0.5, 0.3}
	summary, wantSummary := eval.Summarize(p), metrics.Summarize(p)
	for name, pair := range map[string][2][]float64{
		"Summarize":       {{summary.Mean, summary.CI95[1]}, {0.25, wantSummary.CI95[1]}},
		"Coverage":        {eval.Coverage(m, s), metrics.Coverage(m, s)},
		"LogDensity":      {eval.LogDensity(m, s), metrics.LogDensity(m, s)},
		"RMSE":            {eval.RMSE(m, s), metrics.RMSE(m, s)},
		"CoverageRadius":  {eval.CoverageRadius(reference, s), metrics.CoverageRadius(reference, s)},
		"JensenShannon":   {{eval.JensenShannon(p, q)}, {metrics.JensenShannon(p, q)}},
		"KendallTauB":     {{eval.KendallTauB(p, q)}, {1.0 / 3}},
		"Spearman":        {{eval.Spearman(p, q)}, {0.6}},
		"GradedAP":        {{eval.GradedAP(p, q)}, {metrics.GradedAP(p, q)}},
		"KNNDensity":      {eval.KNNDensity(s.X, 2), metrics.KNNDensity(s.X, 2)},
		"KDEDensity":      {eval.KDEDensity(s.X, 2), metrics.KDEDensity(s.X, 2)},
		"GaussianDensity": {eval.GaussianDensity(s.X, 2), metrics.GaussianDensity(s.X, 2)},
	} {
		t.Run(name, func(t *testing.T) { tu.Close(t, pair[0], pair[1], 1e-12) })
	}
	tu.Close(t, eval.Regroup(s, 3).X, metrics.Regroup(s, 3).X, 0)
}

func TestWriteHTMLWritesEachReport(t *testing.T) {
	var page strings.Builder
	tu.OK(t, eval.WriteHTML(&page, &eval.Report{Title: "First title"}, &eval.Report{Title: "Second title"}))
	if html := page.String(); !strings.Contains(html, "First title") || !strings.Contains(html, "Second title") {
		t.Errorf("a title is missing from %s", html)
	}
}

func TestExperimentNames(t *testing.T) {
	if names := eval.ExperimentNames(); len(names) == 0 || !slices.Equal(names, experiments.Names()) {
		t.Errorf("got %q", names)
	}
}
