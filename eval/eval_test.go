package eval

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/numeric/vector"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

var ctx = context.Background()

func TestMetricsAgreeWithSciPy(t *testing.T) {
	var want struct {
		Rankings []struct {
			X, Y     []float64
			Tau, Rho float64
		}
		P, Q, Values, Interval, KDE, KNN, Gaussian []float64
		X, Reference                               []float32
		JS, Radius                                 float64
	}
	tu.OK(t, json.Unmarshal(tu.Must(os.ReadFile("testdata/scipy.json")), &want))
	for _, c := range want.Rankings {
		tu.Close(t, []float64{KendallTauB(c.X, c.Y), Spearman(c.X, c.Y)}, []float64{c.Tau, c.Rho}, 1e-12)
	}
	tu.Near(t, "JS", JensenShannon(want.P, want.Q), want.JS, 1e-12)
	interval := Summarize(want.Values).CI95
	tu.Close(t, interval[:], want.Interval, 1e-9)
	tu.Close(t, CoverageRadius(want.Reference, &joint.Samples{N: 10, Dim: 2, X: want.X}), []float64{want.Radius}, 1e-9)
	tu.Close(t, KDEDensity(want.X, 2), want.KDE, 1e-9)
	tu.Close(t, KNNDensity(want.X, 2), want.KNN, 1e-9)
	tu.Close(t, GaussianDensity(want.X, 2), want.Gaussian, 1e-9)
}

func TestMetricsByHand(t *testing.T) {
	scores, constant := []float64{3, 2, 1}, []float64{1, 1, 1}
	tu.Close(t, []float64{KendallTauB(scores, constant), Spearman(scores, constant)}, []float64{0, 0}, 0)
	tu.Near(t, "binary AP", GradedAP(scores, []float64{1, 0, 1}), (1+2.0/3)/2, 1e-12)
	tu.Near(t, "shifted and scaled AP", GradedAP(scores, []float64{1, 3, -1}), (0.5*0.5+1*0.75)/1.5, 1e-12)

	s := &joint.Samples{N: 3, Dim: 2, X: []float32{0, 1, 0, 1.3, 0.875, -0.9}}
	tu.Close(t, Coverage(nets.Three(), s), []float64{2}, 0)
	tu.Close(t, RMSE(nets.Three(), s), []float64{0.5 / math.Sqrt(3)}, 1e-6)
}

func TestLLDERecoversAGaussian(t *testing.T) {
	const n = 10000
	x := tu.Normals(1, 2*n)
	for cutoff, bias := range map[int]float64{PrintedCutoff: 0.31, WideCutoff: 0.01} {
		logDensity, _, err := LLDE{Cutoff: cutoff}.Estimate(ctx, x, 2)
		tu.OK(t, err)
		var mean, squares float64
		for i, got := range logDensity {
			miss := got + vector.SquaredDistance(x[2*i:2*i+2], []float32{0, 0})/2 + math.Log(2*math.Pi)
			mean, squares = mean+miss/n, squares+(miss-bias)*(miss-bias)/n
		}
		tu.Near(t, "the bias", mean, bias, 0.03)
		tu.Near(t, "the scatter", math.Sqrt(squares), 0, 0.25)
	}
	_, _, err := LLDE{}.Estimate(ctx, x[:20], 2)
	tu.Refused(t, err, "more than 10")
}

func TestQuickRunsMatchThePaper(t *testing.T) {
	for _, name := range []string{"diversity", "schedules"} {
		for _, row := range tu.Must((&Lab{Quick: true}).Run(ctx, name)).Rows {
			for metric, tolerance := range map[string]float64{"coverage": 0.1, "marginal_coverage": 0.1, "log_p": 0.35, "rmse": 0.01} {
				if m := row.Metrics[metric]; m.Paper != nil && row.Objective != "chebyshev" {
					tu.Near(t, row.Objective+" "+row.SR+" "+metric, m.Mean, *m.Paper, tolerance+m.CI95[1]-m.Mean)
				}
			}
		}
	}
}

func TestEmbeddedResidualBeatsIndependentSampling(t *testing.T) {
	l, m := &Lab{Quick: true}, nets.Ring2()
	s := l.sampler(m, "log-barrier", joint.Hard)
	tu.OK(t, checkpoints.Pretrained(s).Attach(&s))
	samples := tu.Must(s.Sample(ctx, 2000))
	row := l.expectationRow(newRow(s, "", ""), m, samples, samples.LogWeights, tu.Must(l.trueShares(ctx, m)))
	if js, ratio := row.Metrics["js"].Mean, row.Metrics["squared_error_ratio"].Mean; js > 0.042 || ratio > 0.35 {
		t.Errorf("JS is %v, and the squared error %v of independent sampling's", js, ratio)
	}
}

func TestLatticeNoiseAloneHasLowErrorAndNoBias(t *testing.T) {
	l, m := &Lab{Quick: true}, nets.Ring2()
	s := l.sampler(m, "none", joint.Off)
	s.Coupling = "lattice"
	row := l.expectationRow(newRow(s, "", ""), m, tu.Must(s.Sample(ctx, 10000)), nil, tu.Must(l.trueShares(ctx, m)))
	if ratio, bias := row.Metrics["squared_error_ratio"].Mean, row.Metrics["bias"].Mean; ratio > 0.45 || bias > 0.006 {
		t.Errorf("the squared error is %v of independent sampling's, and the bias %v", ratio, bias)
	}
}

func TestWeightsAreComparedOnTheConfidentHalf(t *testing.T) {
	truth := []float64{0, 1, 2, 3, 0, 1, 2, 3}
	metrics := compareWeights([]float64{0, 1, 2, -9, 3, 2, 1, 0}, truth, []float64{5, 5, 5, 1, 5, 1, 1, 1}, 4)
	tu.Close(t, metrics[1], []float64{1}, 0) // The second set has one confident sample.
	tu.Close(t, metrics[5], []float64{0}, 0)
}

func TestReportKeepsTextAsText(t *testing.T) {
	r := &Report{Title: "<script>", Metrics: []string{"js"}, Notes: []string{"<script>"},
		Rows: []Row{Row{Variant: "<script>", Metrics: map[string]Metric{"js": {Mean: 0.07712, CI95: [2]float64{0.0764, 0.0778}}}}.paper([]string{"js"}, 0.077)}}
	var page strings.Builder
	tu.OK(t, WriteHTML(&page, r))
	if strings.Contains(page.String(), "<script>") || strings.Count(page.String(), "&lt;script&gt;") != 3 {
		t.Errorf("the page is %s", &page)
	}
	if !strings.Contains(r.String(), "0.0771 ±0.0007 [0.077]") {
		t.Errorf("the text is %s", r)
	}
}

func BenchmarkLLDE(b *testing.B) {
	x := tu.Normals(1, 200_000)
	for b.Loop() {
		_, _, err := LLDE{}.Estimate(ctx, x, 2)
		tu.OK(b, err)
	}
}
