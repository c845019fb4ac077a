package runs_test

import (
	"log/slog"
	"strings"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
)

const minor = "testdata/minor.json"

func loggedRun(t *testing.T, name string, sets int) (*runs.Run, *strings.Builder) {
	log, run := new(strings.Builder), runs.New(tu.Must(model.Open(t.Context(), name, model.Options{})))
	run.Sets, run.Weights, run.Log = sets, "none", slog.New(slog.NewTextHandler(log, nil))
	return run, log
}

func TestAnErasedModeDrawsAWarningWithACure(t *testing.T) {
	for _, c := range []struct {
		sets        int
		shard, cure string
	}{{60, "", "Use --pool 32"}, {120, "1/2", "Use --pool 32"}, {800, "", "Use --features standardized"}} {
		run, log := loggedRun(t, minor, c.sets)
		run.Shard = c.shard
		tu.Must(run.Draw(t.Context()))
		if got := log.String(); !strings.Contains(got, "lost variety") || !strings.Contains(got, "x2") || !strings.Contains(got, c.cure) {
			t.Errorf("%+v logged %q", c, got)
		}
	}
	run, log := loggedRun(t, minor, 1)
	if tu.OK(t, run.ReviewPush(t.Context(), 2000)); !strings.Contains(log.String(), "lost variety") {
		t.Errorf("the review logged %q", log)
	}
}

func TestAPushThatHelpsDrawsNoWarning(t *testing.T) {
	for _, name := range []string{"ring2", "ring8", "three"} {
		for seed := range 6 {
			run, log := loggedRun(t, name, 20+40*seed)
			run.Seed, run.Steps = uint64(seed), 100-14*seed
			if tu.Must(run.Draw(t.Context())); log.Len() > 0 {
				t.Errorf("%s with seed %d logged %q", name, seed, log)
			}
		}
	}
}

func TestStandardizedFeaturesKeepTheMinorMode(t *testing.T) {
	for _, pool := range []int{0, 32} {
		run, log := loggedRun(t, minor, 300)
		if run.Weights = ""; pool > 0 {
			run.Settings = run.WithPool(pool)
		}
		run.Features = "standardized"
		all, held := tu.Must(run.Draw(t.Context())).Samples(), map[int]bool{}
		for row := range 300 * all.N {
			if all.Row(row)[2] > 0.25 {
				held[row/all.N] = true
			}
		}
		if len(held) < 255 || strings.Contains(log.String(), "WARN") {
			t.Errorf("with a pool of %d, %d of 300 sets hold the mode, and the log is %q", pool, len(held), log)
		}
		run.Shard, run.Threads = "299/300", 1
		tu.Close(t, tu.Must(run.Draw(t.Context())).X, all.Slice(299, 300).X, 0)
	}
}
