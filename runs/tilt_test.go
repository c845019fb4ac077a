package runs_test

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/runs"
)

func quietRun(t *testing.T, name string, solver flow.Solver, steps int) *runs.Run {
	run := runs.New(tu.Must(model.Open(t.Context(), name, model.Options{})))
	run.Solver, run.Steps, run.Log = solver, steps, slog.New(slog.DiscardHandler)
	return run
}

func TestTheSolversErrorExplainsTheGapToTheClosedForm(t *testing.T) {
	const edge = 2.4
	var truth, total float64
	spec := nets.Ring2().Spec()
	for k, weight := range spec.Weights {
		truth += weight * distuv.UnitNormal.Survival((edge-spec.Means[k][0])/math.Sqrt(spec.Variances[k][0]))
		total += weight
	}
	truth /= total
	for solver, steps := range map[flow.Solver]int{flow.Euler: 100, flow.RK4: 12} {
		run := quietRun(t, "ring2", solver, steps)
		e := tu.Must(run.TrainTilt(t.Context(), runs.Search{Event: fmt.Sprint("x0 > ", edge)})).SolverError
		run.Sets = 3000
		path := filepath.Join(t.TempDir(), "samples.npz")
		tu.Must(run.Save(t.Context(), path))
		got := tu.Must(runs.Estimate(t.Context(), path, runs.Question{}))
		gap, noise := got.Estimate/truth-1, *got.StdErr/truth
		t.Logf("%s: the estimate is %.3f ± %.3f off %.3g, and %s", solver, gap, noise, truth, e)
		tu.Near(t, "the measured error", e.Relative, gap, 3*math.Hypot(noise, e.StdErr))
		tu.Near(t, "its standard error", e.StdErr, 0, 0.05)
	}
}

func TestAProgramsMarginSeesTheDataUnits(t *testing.T) {
	const name = "../cmd/sriw/testdata/v1/flow.safetensors"
	run := quietRun(t, name, flow.Euler, 5)
	saved := tu.Must(checkpoints.Open(name))
	edge := saved.Mean[1] + 3*saved.Scale[1]
	margin := func(_ context.Context, values []float64) (margins []float64, err error) {
		for i := 1; i < len(values); i += len(saved.Mean) {
			margins = append(margins, values[i]-edge)
		}
		return margins, nil
	}
	own := tu.Must(run.TrainTilt(t.Context(), runs.Search{Margin: margin}))
	written := tu.Must(quietRun(t, name, flow.Euler, 5).TrainTilt(t.Context(), runs.Search{Event: fmt.Sprint("mass > ", edge)}))
	tu.Close(t, own.Noise.Components[0].Mean, written.Noise.Components[0].Mean, 1e-4)

	// Without its margin the tilt still samples, but knows only the error of its own solver.
	path := filepath.Join(t.TempDir(), "tilt.safetensors")
	tu.OK(t, own.Save(path))
	loaded := tu.Must(checkpoints.LoadTilt(path))
	if !reflect.DeepEqual(loaded, own) {
		t.Errorf("saved %+v, but loaded %+v", own, loaded)
	}
	for _, c := range []struct {
		steps  int
		margin runs.Margin
		known  bool
	}{{5, nil, true}, {6, nil, false}, {6, margin, true}} {
		again, out := quietRun(t, name, flow.Euler, 5), filepath.Join(t.TempDir(), "samples.csv")
		again.Settings = loaded.Settings
		again.Steps, again.Sets, again.Plot = c.steps, 5, out+".svg"
		tu.OK(t, again.UseTilt(loaded, c.margin))
		tu.Must(again.Save(t.Context(), out))
		e := tu.Must(runs.ReadDrawn(out)).Record.Tilt.SolverError
		if (e != nil) != c.known || e != nil && e.Steps != c.steps {
			t.Errorf("with %d steps, the solver's error is %v", c.steps, e)
		}
	}
}

// interrupter ends a context at the second round that is logged.
type interrupter struct {
	lines  int
	cancel func()
}

func (w *interrupter) Write(line []byte) (int, error) {
	if w.lines++; w.lines == 3 { // The first line is on the event's units.
		w.cancel()
	}
	return len(line), nil
}

func TestAnInterruptedSearchResumesToTheSameTilt(t *testing.T) {
	search := runs.Search{Event: "x0 > 2.3 and 100 * x1 > 10", Resume: filepath.Join(t.TempDir(), "resume")}
	want := tu.Must(quietRun(t, "ring2", flow.RK4, 8).TrainTilt(t.Context(), search))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	run := quietRun(t, "ring2", flow.RK4, 8)
	run.Log = slog.New(slog.NewTextHandler(&interrupter{cancel: cancel}, nil))
	if tilt, err := run.TrainTilt(ctx, search); tilt != nil || err == nil || run.Tilt != nil {
		t.Fatalf("an interrupted search gave %v and %v", tilt, err)
	}
	if got := tu.Must(run.TrainTilt(t.Context(), search)); !reflect.DeepEqual(got, want) {
		t.Errorf("the resumed search found %+v, but a whole one %+v", got, want)
	}
}

func TestOnlyTheEventsImagesAreWritten(t *testing.T) {
	run, folder := quietRun(t, "fashion", flow.Euler, 2), t.TempDir()
	run.Settings, run.Sets = run.WithoutPush(), 3
	run.Images, run.Plot = filepath.Join(folder, "images"), filepath.Join(folder, "sheet.png")
	mean := make([]float32, run.Model.Dim())
	mean[0] = 1
	tilt := &checkpoints.Tilt{
		Noise:       &joint.Tilt{Components: []joint.TiltComponent{{Share: 1, Mean: mean, Along: 1, Across: 1}}},
		Fingerprint: run.Model.Fingerprint, Event: "x24 > x25", Settings: run.Settings, SolverError: new(checkpoints.SolverError),
	}
	tu.OK(t, run.UseTilt(tilt, nil))
	tu.Must(run.Save(t.Context(), filepath.Join(folder, "samples.npz")))
	drawn := tu.Must(run.Sample(t.Context(), run.Sets))
	for i := range run.Sets * run.N {
		_, err := os.Stat(filepath.Join(run.Images, fmt.Sprintf("%d-%d.png", i/run.N, i%run.N)))
		if x := drawn.Row(i); (err == nil) != (x[24] > x[25]) {
			t.Errorf("sample %d has x24 = %v and x25 = %v, and its image gave %v", i, x[24], x[25], err)
		}
	}
	tu.Must(os.Stat(run.Plot))
}
