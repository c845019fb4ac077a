package answer_test

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/sriw-flow/sriw/answer"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/runs"
)

func TestAnInterruptedRunCarriesOn(t *testing.T) {
	m, dir := gaussian(1), t.TempDir()
	q := answer.Question{F: []string{"x0*x0"}, Budget: 2000, Out: filepath.Join(dir, "kept.npz"), Log: slog.New(slog.DiscardHandler)}
	q.Resume = answer.ResumePath(m, q)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	q.Progress = func(spent, planned int, _ string) {
		if 2*spent > planned {
			cancel()
		}
	}
	part, err := answer.Ask(ctx, m, q)
	if stopped := new(answer.Interrupted); !errors.As(err, &stopped) || part == nil {
		t.Fatalf("got %v, and the answer %v", err, part)
	}
	q.Progress = func(spent, _ int, _ string) {
		if float64(spent) < part.Cost {
			t.Errorf("the run is back at %d, after %v", spent, part.Cost)
		}
	}
	e := ask(t, m, q)
	holds(t, "E[x0²]", e.CI95, 1, 0.2)
	file := tu.Must(runs.Estimate(t.Context(), q.Out, runs.Question{F: q.F}))
	if e.Cost > 2000.001 || e.Cost < 1900 || file.Sets != e.Run.Sets || file.Sets <= part.Run.Sets {
		t.Errorf("the cost is %v, and the file has %d of %d samples, %d of them from before", e.Cost, file.Sets, e.Run.Sets, part.Run.Sets)
	}
	tu.Near(t, "the file's estimate", file.Estimate, 1, 3**file.StdErr)
	if left := tu.Must(os.ReadDir(dir)); len(left) != 1 {
		t.Errorf("the folder holds %v", left)
	}
}
