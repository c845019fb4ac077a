package answer_test

import (
	"context"
	"log/slog"
	"math"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw"
	"github.com/sriw-flow/sriw/answer"
	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/runs"
)

func ask(t *testing.T, m *model.Model, q answer.Question) *runs.Estimates {
	t.Helper()
	q.Log = slog.New(slog.DiscardHandler)
	return tu.Must(answer.Ask(t.Context(), m, q))
}

// wavy is N(0, 1) in 32 dimensions, by a route that no coupling can follow. It counts its cost, and its preview's.
func wavy(spent *atomic.Int64, preview func(x float32, z []float32) float32) *model.Model {
	of := func(z []float32) float32 { return z[1] * float32(math.Copysign(1, math.Sin(50*float64(z[0])))) }
	g := flow.EachRow(32, 1, func(x, z []float32) { spent.Add(10); x[0] = of(z) })
	rough := flow.EachRow(32, 1, func(x, z []float32) { spent.Add(1); x[0] = preview(of(z), z) })
	rough.Cost, g.Preview = 0.1, func(float64) *flow.Generator { return &rough }
	return sriw.FromGenerator(g)
}

func TestAnyPreviewLeavesNoBiasAndKeepsTheBudget(t *testing.T) {
	for name, c := range map[string]struct {
		preview func(x float32, z []float32) float32
		error   float64
	}{
		"good":       {func(x float32, z []float32) float32 { return 0.8*x + 0.3 + z[5]*z[6]/10 }, 0.3},
		"useless":    {func(_ float32, z []float32) float32 { return z[7] * z[8] }, 1.15},
		"misleading": {func(x float32, _ []float32) float32 { return 3 - 2*x*x }, 1.15},
	} {
		const seeds, budget = 400, 300
		var sum, squares, held float64
		for seed := range uint64(seeds) {
			var spent atomic.Int64
			e := ask(t, wavy(&spent, c.preview), answer.Question{F: []string{"x0"}, Budget: budget, Seed: seed, Threads: 1})
			tu.Near(t, "the cost", e.Cost, float64(spent.Load())/10, 1e-3)
			if e.Cost > budget+1e-6 || e.Cost < budget-5 {
				t.Fatalf("spent %v", e.Cost)
			}
			sum, squares = sum+e.Estimate/seeds, squares+e.Estimate*e.Estimate/seeds
			if e.CI95[0] < 0 && e.CI95[1] > 0 {
				held++
			}
		}
		tu.Near(t, name+": the bias", sum, 0, 3.5*math.Sqrt(squares/seeds))
		// The error's own measurement has a relative standard error of √(2/seeds).
		if ratio := squares * budget; ratio > c.error*(1+2*math.Sqrt(2.0/seeds)) || held < 0.92*seeds {
			t.Errorf("%s: the error is %.3f, and %v of %d intervals held", name, ratio, held, seeds)
		}
	}
}

func holds(t *testing.T, name string, interval *[2]float64, truth, width float64) {
	t.Helper()
	if interval == nil || interval[0] > truth || interval[1] < truth || interval[1]-interval[0] > width {
		t.Errorf("%s: %v is no interval around %v within a width of %v", name, interval, truth, width)
	}
}

func gaussian(variance float64) *model.Model {
	return sriw.FromField(tu.Must(nets.NewMixture(nets.MixtureSpec{Means: [][]float64{{0, 0}}, Variances: [][]float64{{variance, 1}}})))
}

func TestTheAnswerIsForTheFlowUnlessASamplerIsNamed(t *testing.T) {
	q := answer.Question{F: []string{"x0^2"}, Budget: 20_000}
	stiff := ask(t, gaussian(1e-4), q)
	holds(t, "the flow", stiff.CI95, 1e-4, 5e-6)

	// Each of Euler's steps multiplies x by 1 + Δt·(2t − 1)/(t² + (1 − t)²).
	gain := 1.0
	for k := range 10 {
		at := float64(k) / 10
		gain *= 1 + (2*at-1)/(at*at+(1-at)*(1-at))/10
	}
	q.Solver = map[string]string{"steps": "10"}
	named := ask(t, gaussian(1), q)
	holds(t, "ten steps", named.CI95, gain*gain, 0.01)
	if stiff.Plan.For != "flow" || named.Plan.For != "sampler" || stiff.Run.Settings.Steps <= 100 {
		t.Errorf("got %v and %v", stiff, named)
	}
}

func TestARareEventIsTilted(t *testing.T) {
	e := ask(t, gaussian(1), answer.Question{Event: "x0 > 4.5", F: []string{"x0"}, Error: "10%"})
	p := distuv.UnitNormal.Survival(4.5)
	holds(t, "the probability", e.Event.CI95, p, 0.22*p)
	holds(t, "the mean inside", e.Conditional.CI95, distuv.UnitNormal.Prob(4.5)/p, 0.1)
	if e.Plan.Method != "tilt" || e.Cost > 5000 {
		t.Errorf("got %v", e)
	}
	poor := ask(t, gaussian(1), answer.Question{Event: "x0 > 4.5", Budget: 100})
	if poor.Event.Estimate != nil || poor.Cost > 100 || !strings.Contains(poor.Warnings[0], "allows a search") {
		t.Errorf("got %v with %q", poor, poor.Warnings)
	}
}

func TestArraysQuantilesAndErrors(t *testing.T) {
	m := sriw.FromFunc(2, 2, func(x, z []float32) { x[0], x[1] = z[0]+3, float32(math.Floor(float64(z[1]))) })
	array := ask(t, m, answer.Question{F: []string{"x"}, Error: "0.005"}).Array
	holds(t, "x0", &array.CI95[0], 3, 0.01)
	holds(t, "x1", &array.CI95[1], -0.5, 0.01)

	e := ask(t, m, answer.Question{F: []string{"x0", "x1"}, Quantiles: []float64{0.9}, Budget: 3000})
	holds(t, "the quantile", e.Results[0].Quantiles[0].CI95, 3+distuv.UnitNormal.Quantile(0.9), 0.1)
	tu.Near(t, "a count's quantile", e.Results[1].Quantiles[0].Estimate, 1, 0)

	short := ask(t, m, answer.Question{F: []string{"x1"}, Error: "1e-4", Budget: 500})
	if short.Cost > 500 || !strings.Contains(short.Warnings[0], "it would take a budget of about") {
		t.Errorf("got %v with %q", short, short.Warnings)
	}
}

func TestACostlyFSeesOnlyFinishedSamples(t *testing.T) {
	var spent atomic.Int64
	e := ask(t, wavy(&spent, func(x float32, _ []float32) float32 { return x }), answer.Question{F: []string{"x0"}, Costly: "f", Budget: 100})
	if e.Plan.Method != "pool" || e.Cost != 100 || e.Plan.Levels[0].Samples != 100 || len(e.Plan.Levels) != 1 {
		t.Errorf("got %v", e)
	}
	holds(t, "the mean", e.CI95, 0, 0.25)
}

func TestPairedConditionsShareTheirNoise(t *testing.T) {
	m := sriw.FromGenerator(flow.Generator{NoiseDim: 1, Dim: 1, Generate: func(_ context.Context, x []float32, in flow.Batch) error {
		for i, z := range in.Noise {
			x[i] = float32(math.Sin(90*float64(z))) + 0.01*float32(in.Conditions[i])
		}
		return nil
	}})
	m.Conditions = []string{"a", "b", "c"}
	e := ask(t, m, answer.Question{F: []string{"x0"}, Paired: true})
	holds(t, "a condition", e.Each[2].Results[0].CI95, 0.02, 0.3)
	holds(t, "all", e.CI95, 0.01, 0.3)
	tu.Close(t, e.Each[2].Differences[0].CI95[:], []float64{0.02, 0.02}, 1e-6)
}

func TestMistakes(t *testing.T) {
	for words, q := range map[string]answer.Question{
		"too small for an interval: give at least 20": {F: []string{"x0"}, Budget: 5},
		"say what to estimate":                        {},
		"such as 0.01":                                {F: []string{"x0"}, Error: "-1"},
		"one number":                                  {F: []string{"x"}, Quantiles: []float64{0.5}},
		"must be finite":                              {F: []string{"log(x0)"}},
		"true or false":                               {Event: "x0"},
		"needs --each":                                {F: []string{"x0"}, Paired: true},
	} {
		_, err := answer.Ask(t.Context(), gaussian(1), q)
		tu.Refused(t, err, words)
	}
}

func TestOneStiffEntryOfAnArrayRefinesTheSolver(t *testing.T) {
	f := "[1e4 * x0^2" + strings.Repeat(", 0.01 * x1", 100) + "]"
	e := ask(t, gaussian(1e-4), answer.Question{F: []string{f}, Error: "0.02"})
	holds(t, "the stiff entry", &e.Array.CI95[0], 1, 0.04)
}
