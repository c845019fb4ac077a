package runs_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
)

func TestAnArrayHasTheEstimateOfEachEntry(t *testing.T) {
	run := quietRun(t, "ring2", flow.Euler, 4)
	run.Settings, run.Sets = run.WithPool(32), 10
	drawn, m := tu.Must(run.Draw(t.Context())), tu.Must(model.Open(t.Context(), "ring2", model.Options{}))
	q := runs.Question{F: []string{"x1", "x", "[x0 > 0, x1]", "map(x, #)", "x[0:2]", "probs", "classes", "class == 1"}, Event: "x0 > 0"}
	e := tu.Must(runs.EstimateOf(t.Context(), drawn, m, q))
	for _, r := range e.Results[1:5] {
		if a := r.Array; a.Estimate[1] != e.Estimate || a.CI95[1] != *e.CI95 || a.Conditional.Estimate[1] != e.Conditional.Estimate {
			t.Errorf("%s gives %+v, and x1 gives %+v", r.F, a, e.Result)
		}
	}
	tu.Near(t, "the sum of probs", floats.Sum(e.Results[5].Array.Estimate), 1, 1e-9)
	tu.Near(t, "a class's share", e.Results[6].Array.Estimate[1], e.Results[7].Estimate, 0)
	for words, q := range map[string]runs.Question{
		"list's length":   {F: []string{"filter([9, x0], # > 1)"}},
		"any or all":      {Event: "[x0 > 0, x1 > 0]"},
		"between 0 and 1": {F: []string{"x0"}, Quantiles: []float64{50}},
	} {
		_, err := runs.EstimateOf(t.Context(), drawn, m, q)
		says(t, err, words)
	}
}

func TestATiltGivesAFarQuantile(t *testing.T) {
	path, _ := tiltedFile(t, 0.01)
	e := tu.Must(runs.Estimate(t.Context(), path, runs.Question{F: []string{"x0"}, Quantiles: []float64{1 - 1e-6, 0.3}}))
	within(t, "the far quantile", e.Quantiles[0].CI95, distuv.UnitNormal.Quantile(1-1e-6), 0.06)
	within(t, "the near one", e.Quantiles[1].CI95, distuv.UnitNormal.Quantile(0.3), 0.8)
}

func TestPairedConditionsShareTheirNoise(t *testing.T) {
	m := tu.Must(model.Open(t.Context(), "fashion", model.Options{Prompts: []string{"bag", "sandal", "bag"}}))
	for _, pool := range []int{0, 8} {
		save := func(shard string) string {
			run, path := runs.New(m), filepath.Join(t.TempDir(), "samples.npz")
			run.Settings, run.Log = run.WithoutPush(), slog.New(slog.DiscardHandler)
			run.N, run.Pool, run.Steps, run.Sets, run.Paired, run.Shard = 4, pool, 2, 4, true, shard
			tu.Must(run.Save(t.Context(), path))
			return path
		}
		ask := func(path string) *runs.Estimates {
			return tu.Must(runs.Estimate(t.Context(), path, runs.Question{F: []string{"mean(x)", "x"}, Quantiles: []float64{0.5}}))
		}
		e, shards := ask(save("")), []string{save("0/2"), save("1/2")}
		other, same := e.Each[1].Differences[0], e.Each[2].Differences[0]
		tu.Near(t, "the difference", other.Estimate, e.Each[1].Results[0].Estimate-e.Each[0].Results[0].Estimate, 1e-9)
		tu.Near(t, "that of a condition from itself", math.Abs(same.Estimate)+*same.StdErr, 0, 1e-6)
		if lines := strings.Count(e.String(), "\n"); lines > 45 || !slices.Contains(e.Results[1].Array.Shape, 7) {
			t.Errorf("the shape is %v, and the text:\n%s", e.Results[1].Array.Shape, e)
		}
		says(t, e, "less that under bag", "294 entries")
		says(t, ask(shards[0]).Warnings, "merge the shards")
		merged := filepath.Join(t.TempDir(), "all.npz")
		tu.Must(runs.Merger{}.Merge(t.Context(), merged, shards))
		tu.Near(t, "the shards' difference", ask(merged).Each[1].Differences[0].Estimate, other.Estimate, 1e-6)
	}
}

// Two conditions that differ by 1 on the same noise have a certain difference, and a mean as noisy as either's.
func TestSharedNoiseCountsOnceInTheMeanOverConditions(t *testing.T) {
	_, x := tiltedFile(t, 0)
	both := slices.Concat(x[:200], x[:200])
	floats.AddConst(1, both[200:])
	path := write(t, "paired.csv", 1, both, nil, runs.Record{Sets: 40, Conditions: []string{"a", "b"}, Paired: true})
	e := tu.Must(runs.Estimate(t.Context(), path, runs.Question{F: []string{"x0"}}))
	tu.Near(t, "the standard error", *e.StdErr, *e.Each[0].Results[0].StdErr, 1e-6)
	within(t, "the difference", e.Each[1].Differences[0].CI95, 1, 1e-4)
	says(t, string(tu.Must(json.Marshal(e))), `"differences":[{"f":"x0"`)
}

func TestAPlansTextSaysNothingOfSets(t *testing.T) {
	p := 0.25
	e := &runs.Estimates{Run: new(runs.Record), Plan: &runs.Plan{Summary: "Chosen."}, Covers: "Covered.", Event: &runs.EventResult{Event: "x0 > 1"}}
	e.Event.Estimate = &p
	if got, want := fmt.Sprint(e), "P[x0 > 1]\n  estimate      0.25\nChosen.\nCovered."; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
