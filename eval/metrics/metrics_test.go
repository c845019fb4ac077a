package metrics

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"testing"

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

func BenchmarkLLDE(b *testing.B) {
	x := tu.Normals(1, 200_000)
	for b.Loop() {
		_, _, err := LLDE{}.Estimate(ctx, x, 2)
		tu.OK(b, err)
	}
}
