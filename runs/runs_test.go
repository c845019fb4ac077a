package runs_test

import (
	"log/slog"
	"path/filepath"
	"strings"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/samples"
)

func TestARunWritesWhatItsSamplerDrawsInTheDataUnits(t *testing.T) {
	m := tu.Must(model.Open(t.Context(), "../cmd/sriw/testdata/v1/flow.safetensors", model.Options{}))
	run := runs.New(m)
	run.Settings, run.Sets = tu.Must(run.With(map[string]string{"pool": "12", "steps": "5"})), 3
	path := filepath.Join(t.TempDir(), "samples.csv")
	tu.Must(run.Save(t.Context(), path))
	want, got := tu.Must(run.Sample(t.Context(), 3)), tu.Must(samples.Read(path)).Samples()
	m.Saved().Unscale(want.X)
	tu.Close(t, got.X, want.X, 0)
	tu.Close(t, got.LogWeights, want.LogWeights, 0)

	path = filepath.Join(t.TempDir(), "bare.csv")
	tu.OK(t, samples.Write(path, got))
	estimates := tu.Must(runs.Estimate(t.Context(), path, runs.Question{F: []string{"x0"}}))
	if !strings.Contains(strings.Join(estimates.Warnings, " "), "nothing says how these weights were made") {
		t.Errorf("a file without a record gave the warnings %q", estimates.Warnings)
	}
}

func TestARunCanBeChangedAndSavedAgain(t *testing.T) {
	var log strings.Builder
	run := runs.New(tu.Must(model.Open(t.Context(), "ring2", model.Options{})))
	run.Log = slog.New(slog.NewTextHandler(&log, nil))
	path := filepath.Join(t.TempDir(), "samples.npz")
	if !tu.Must(run.Save(t.Context(), path)).Weighted {
		t.Error("the default run did not take the embedded residual")
	}
	run.Objective, run.Order = "chebyshev", 2
	if tu.Must(run.Save(t.Context(), path)).Weighted || !strings.Contains(log.String(), "pulls samples together") {
		t.Errorf("other settings kept the residual, or logged only %q", log.String())
	}
}
