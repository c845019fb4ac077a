package runs_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/train"
)

// tableRun returns a run of a briefly trained flow of two times, a category and a truth value.
func tableRun(t *testing.T) (*model.Model, *runs.Run) {
	t.Helper()
	columns := []train.Column{
		{Name: "start"}, {Name: "end"}, {Name: "bird", Levels: []string{"=Adelie", "Gentoo, \"big\""}},
		{Name: "ringed", Levels: []string{"no", "yes"}, Truth: true},
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		start := 1.7e9 + 100*rng.NormFloat64()
		for j, v := range []float64{start, start + 10 + rng.NormFloat64(), float64(rng.IntN(2)), float64(rng.IntN(2))} {
			columns[j].Values = append(columns[j].Values, v)
		}
	}
	f := tu.Must(train.TableFlow(t.Context(), train.Frame{Columns: columns}, train.FlowOptions{Options: train.Options{Epochs: 1}}))
	path := filepath.Join(t.TempDir(), "flow.safetensors")
	tu.OK(t, f.Save(path))
	m := tu.Must(model.Open(t.Context(), path, model.Options{}))
	run := runs.New(m)
	run.Steps, run.Sets, run.Seed, run.Log = 4, 6, 5, slog.New(slog.DiscardHandler)
	return m, run
}

func TestATablesValuesReachTheEstimate(t *testing.T) {
	m, run := tableRun(t)
	dir, texts := t.TempDir(), []string{"end - start", `bird == "=adelie" and ringed`}
	states := tu.Must(run.Sample(t.Context(), run.Sets))
	values, functions, want := m.Values(states.X), tu.Must(runs.Compile(m, texts)), make([]float64, 2)
	for i := range 60 {
		row := values[4*i:]
		for j, v := range []float64{row[1] - row[0], (1 - row[2]) * row[3]} {
			tu.Near(t, texts[j], tu.Must(functions[j](t.Context(), states.Row(i)))[0], v, 0)
			want[j] += v / 60
		}
	}
	tu.Near(t, "the mean duration", want[0], 10, 1)
	answers := func(path string) {
		t.Helper()
		e := tu.Must(runs.Estimate(t.Context(), path, runs.Question{F: texts}))
		tu.Close(t, []float64{e.Results[0].Estimate, e.Results[1].Estimate}, want, 1e-12)
		if !strings.Contains(e.String(), "not for the population behind the table") {
			t.Errorf("%s: got %s", path, e)
		}
	}
	var shards []string
	for i, extension := range []string{".npz", ".safetensors", ".csv"} {
		whole, shard := filepath.Join(dir, "whole"+extension), filepath.Join(dir, "shard"+extension)
		run.Shard = ""
		tu.Must(run.Save(t.Context(), whole))
		answers(whole)
		run.Shard = fmt.Sprintf("%d/3", i)
		tu.Must(run.Save(t.Context(), shard))
		shards = append(shards, shard)
	}
	merged := filepath.Join(dir, "merged.csv")
	tu.Must(runs.Merger{}.Merge(t.Context(), merged, shards))
	if !bytes.Equal(tu.Must(os.ReadFile(merged)), tu.Must(os.ReadFile(filepath.Join(dir, "whole.csv")))) {
		t.Error("the merged shards are not the single run")
	}

	run.Shard, run.Seed = "", 99
	drawn := tu.Must(runs.ReadDrawn(merged))
	tu.Close(t, tu.Must(drawn.States(t.Context(), run)).X, states.X, 0)

	tu.OK(t, os.Remove(merged+".json"))
	answers(merged)

	run.Settings, run.Guides, run.Plot = run.WithPool(20), texts[1:], filepath.Join(dir, "pool.svg")
	tu.Must(run.Save(t.Context(), merged))
	for _, label := range []string{">=Adelie<", ">yes<", "ringed (jittered)"} {
		if !bytes.Contains(tu.Must(os.ReadFile(run.Plot)), []byte(label)) {
			t.Errorf("the plot lacks %s", label)
		}
	}
}
