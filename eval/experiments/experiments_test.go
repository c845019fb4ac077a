package experiments

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/eval/internal/fill"
	"github.com/sriw-flow/sriw/eval/report"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

var ctx = context.Background()

func TestQuickRunsMatchThePaper(t *testing.T) {
	for _, name := range []string{"diversity", "schedules"} {
		for _, row := range tu.Must((&Lab{Quick: true}).Run(ctx, name)).Rows {
			for metric, tolerance := range map[string]float64{"coverage": 0.1, "marginal_coverage": 0.1, "log_p": 0.35,
				"rmse": 0.01} {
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
	row := l.expectationRow(fill.NewRow(s, "", ""), m, samples, samples.LogWeights, tu.Must(l.trueShares(ctx, m)))
	if js, ratio := row.Metrics["js"].Mean, row.Metrics["squared_error_ratio"].Mean; js > 0.042 || ratio > 0.35 {
		t.Errorf("JS is %v, and the squared error %v of independent sampling's", js, ratio)
	}
}

func TestLatticeNoiseAloneHasLowErrorAndNoBias(t *testing.T) {
	l, m := &Lab{Quick: true}, nets.Ring2()
	s := l.sampler(m, "none", joint.Off)
	s.Coupling = "lattice"
	row := l.expectationRow(fill.NewRow(s, "", ""), m, tu.Must(s.Sample(ctx, 10000)), nil, tu.Must(l.trueShares(ctx, m)))
	if ratio, bias := row.Metrics["squared_error_ratio"].Mean, row.Metrics["bias"].Mean; ratio > 0.45 || bias > 0.006 {
		t.Errorf("the squared error is %v of independent sampling's, and the bias %v", ratio, bias)
	}
}

func TestWeightsAreComparedOnTheConfidentHalf(t *testing.T) {
	truth := []float64{0, 1, 2, 3, 0, 1, 2, 3}
	each := compareWeights([]float64{0, 1, 2, -9, 3, 2, 1, 0}, truth, []float64{5, 5, 5, 1, 5, 1, 1, 1}, 4)
	tu.Close(t, each[1], []float64{1}, 0) // The second set has one confident sample.
	tu.Close(t, each[5], []float64{0}, 0)
}

func TestErrorRatiosByHand(t *testing.T) {
	m := momentsOf(&joint.Samples{N: 2, Dim: 2, X: []float32{0, 0, 2, 4}})
	tu.Close(t, append(m.mean, m.variance), []float64{1, 2, 5}, 1e-12)
	weighted := &joint.Samples{N: 2, Dim: 2, X: []float32{0, 0, 4, 4}, LogWeights: []float64{math.Log(1.5), math.Log(0.5)}}
	tu.Close(t, m.errorRatios(weighted), []float64{2.0 / 5}, 1e-12)
}

func TestPoolsBeatLatticeNoiseInTheSelectionExperiment(t *testing.T) {
	l := &Lab{Quick: true}
	for _, m := range tu.Must(l.selectionModels()) {
		if m.name != "ring2" && m.name != "modes64" {
			continue
		}
		m.pools = m.pools[:1]
		rows := tu.Must(l.selectionRows(ctx, m))
		for _, name := range []string{"classes_error", "mean_error"} {
			if lattice, pool := rows[0].Metrics[name], rows[1].Metrics[name]; pool.CI95[1] > lattice.CI95[0] {
				t.Errorf("%s: %s is %v with a pool, and %v with lattice noise", m.name, name, pool, lattice)
			}
		}
	}
}

func TestReproduceSavesEachReport(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "results")
	l, shown := &Lab{Quick: true}, 0
	folder := tu.Must(report.NewFolder(dir))
	reports, err := l.Reproduce(ctx, "schedules", folder, func(*report.Report) { shown++ })
	tu.OK(t, err)
	if len(reports) != 1 || shown != 1 {
		t.Fatalf("%d reports, of which %d were shown", len(reports), shown)
	}
	for name, words := range map[string]string{"schedules.json": `"rows"`, "schedules.svg": "<svg",
		"report.html": reports[0].Title} {
		if !strings.Contains(string(tu.Must(os.ReadFile(filepath.Join(dir, name)))), words) {
			t.Errorf("%s lacks %q", name, words)
		}
	}
	tu.Refused(t, Check(All, true), "applies only to")
	tu.Refused(t, l.Images.UseLPIPS(), "needs the bridge")
}
