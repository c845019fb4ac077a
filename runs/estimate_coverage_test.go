package runs_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/samples"
)

// design is a way to draw N(0, I) in two dimensions.
type design struct {
	coupling flow.Coupling
	pool     int
}

var designs = []design{
	{flow.Independent, 0}, {flow.Antithetic, 0}, {flow.Latin, 0}, {flow.Lattice, 0}, {flow.Sobol, 0}, {flow.Simplex, 0},
	{flow.Sobol, 64}, {flow.Antithetic, 64},
}

// answers returns those of many runs, each of some sets of n.
func (d design) answers(t *testing.T, repeats, sets, n int, q runs.Question) (all []*runs.Estimates) {
	t.Helper()
	s := exact.Sampler{Generator: identity(), N: n, Coupling: d.coupling, Seed: 1}
	record := runs.Record{Settings: joint.Defaults().WithoutPush(), Sets: sets, Weights: joint.Unweighted}
	if record.Settings.Coupling = d.coupling; d.pool > 0 {
		s.Method, record.Weights = exact.Pool{Size: d.pool}, joint.Exact
	}
	drawn := tu.Must(s.Sample(t.Context(), repeats*sets))
	h := samples.Header{Sets: sets, N: n, Dim: 2, Weighted: d.pool > 0, Meta: tu.Must(json.Marshal(record))}
	for i := range repeats {
		part := drawn.Slice(i*sets, (i+1)*sets)
		all = append(all, tu.Must(runs.EstimateOf(t.Context(), &samples.File{Header: h, X: part.X, LogWeights: part.LogWeights}, nil, q)))
	}
	return all
}

func identity() flow.Generator {
	return flow.Generator{NoiseDim: 2, Dim: 2, Generate: func(_ context.Context, x []float32, in flow.Batch) error {
		copy(x, in.Noise)
		return nil
	}}
}

// held returns the percentage of some intervals that hold the truth, and their mean width. It fails below 92.
func held(t *testing.T, what string, all []*runs.Estimates, truth float64, of func(*runs.Estimates) *[2]float64) string {
	t.Helper()
	var share, width float64
	for _, e := range all {
		if ends := of(e); ends != nil {
			width += (ends[1] - ends[0]) / float64(len(all))
			if ends[0] <= truth && truth <= ends[1] {
				share += 100 / float64(len(all))
			}
		}
	}
	if share < 92 {
		t.Errorf("%s: %.1f%% of the intervals hold", what, share)
	}
	return fmt.Sprintf("%5.1f (%.2f)", share, width)
}

func TestOneSetsIntervalHolds(t *testing.T) {
	q := runs.Question{F: []string{"x0", "x0*x0", "x0*x1", "exp(x0/2)", "cos(x0+x1)", "x0*x0+x1*x1", "abs(x0) > 1"}}
	truths := []float64{0, 1, 0, math.Exp(0.125), math.Exp(-1), 2, 2 * distuv.UnitNormal.CDF(-1)}
	for _, d := range designs {
		repeats := 2000
		if d.pool > 0 { // It is slower, and far from the target.
			repeats = 300
		}
		for _, n := range []int{4, 10} {
			all, line := d.answers(t, repeats, 1, n, q), fmt.Sprintf("%-18v n = %2d", fmt.Sprint(d), n)
			for j, truth := range truths {
				line += " " + held(t, fmt.Sprint(d, n, q.F[j]), all, truth, func(e *runs.Estimates) *[2]float64 { return e.Results[j].CI95 })
			}
			t.Log(line)
			says(t, all[0], "conservative for a single set")
		}
	}
}

func TestQuantilesIntervalsHold(t *testing.T) {
	q := runs.Question{F: []string{"x0", "x0*x0+x1*x1", "floor(2*x0)"}, Quantiles: []float64{0.1, 0.5, 0.9}}
	truths := []func(float64) float64{
		distuv.UnitNormal.Quantile, distuv.ChiSquared{K: 2}.Quantile,
		func(q float64) float64 { return math.Ceil(2*distuv.UnitNormal.Quantile(q)) - 1 },
	}
	for _, d := range designs {
		for _, size := range [][2]int{{20, 10}} {
			all, line := d.answers(t, 150, size[0], size[1], q), fmt.Sprintf("%-18v %v", fmt.Sprint(d), size)
			for j, truth := range truths {
				for k, level := range q.Quantiles {
					of := func(e *runs.Estimates) *[2]float64 { return e.Results[j].Quantiles[k].CI95 }
					line += " " + held(t, fmt.Sprint(d, size, q.F[j], level), all, truth(level), of)
				}
			}
			t.Log(line)
		}
	}
}
