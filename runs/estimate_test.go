package runs_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/checkpoints"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/samples"
)

func write(t *testing.T, name string, dim int, x, logWeights []float64, record runs.Record) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	h := samples.Header{Sets: len(x) / dim / 10, N: 10, Dim: dim, Weighted: logWeights != nil, Meta: tu.Must(json.Marshal(record))}
	w := tu.Must(samples.Create(path, h))
	tu.OK(t, w.WriteValues(x, logWeights))
	tu.OK(t, w.Commit())
	return path
}

// tiltedFile holds 3,000 samples of N(0, 1), drawn from 0.1·N(0, 1) + 0.9·N(4.2, 1) for the event x0 > 4.
func tiltedFile(t *testing.T, solverError float64) (path string, x []float64) {
	t.Helper()
	var logWeights []float64
	for rng := rand.New(rand.NewPCG(1, 2)); len(x) < 3000; {
		z := rng.NormFloat64()
		if rng.Float64() > 0.1 {
			z += 4.2
		}
		x, logWeights = append(x, z), append(logWeights, -math.Log(0.1+0.9*math.Exp(4.2*z-4.2*4.2/2)))
	}
	measured := &checkpoints.SolverError{Solver: "euler", Steps: 100, FinerSolver: "rk4", FinerSteps: 50, Relative: solverError}
	measured.StdErr = 0.002
	tilt := &runs.Tilted{Event: "x0 > 4", MaxWeight: 10, SolverError: measured}
	return write(t, "tilted.csv", 1, x, logWeights, runs.Record{Settings: joint.Defaults(), Weights: joint.Exact, Tilt: tilt}), x
}

func within(t *testing.T, what string, interval *[2]float64, truth, width float64) {
	t.Helper()
	if interval[0] > truth || interval[1] < truth || interval[1]-interval[0] > width {
		t.Errorf("%s is %v, but its interval is %v", what, truth, *interval)
	}
}

func says(t *testing.T, text any, words ...string) {
	t.Helper()
	for _, phrase := range words {
		if !strings.Contains(fmt.Sprint(text), phrase) {
			t.Errorf("want %q in:\n%v", phrase, text)
		}
	}
}

func TestTiltedSamplesAnswerForTheirEvent(t *testing.T) {
	path, _ := tiltedFile(t, 0.01)
	ask := func(q runs.Question) *runs.Estimates { return tu.Must(runs.Estimate(t.Context(), path, q)) }
	normal := distuv.UnitNormal
	e := ask(runs.Question{})
	within(t, "the probability", e.CI95, normal.Survival(4), 0.2*normal.Survival(4))

	e = ask(runs.Question{F: []string{"x0", "x0 > 4.5", "x0>4"}})
	within(t, "E[x0 | event]", e.Conditional.CI95, normal.Prob(4)/normal.Survival(4), 0.04)
	within(t, "E[x0]", e.CI95, 0, 0.3)
	within(t, "P[x0 > 4.5]", e.Results[1].CI95, normal.Survival(4.5), 0.3*normal.Survival(4.5))
	says(t, e, "P[x0 > 4]", "E[x0 | event]", "is noisy", "1.0% ± 0.2% higher")
	if len(e.Warnings) > 0 || e.Results[1].Note != "" || e.Estimate != *e.Plain {
		t.Errorf("a good tilt gives %v with the warnings %q", e, e.Warnings)
	}
	says(t, ask(runs.Question{Event: "x0 > 3.5"}), "another event", "still unbiased")
	says(t, ask(runs.Question{F: []string{"log(x0)"}}).Warnings, "no mean over all outcomes")

	e = ask(runs.Question{Event: "x0 > 40", F: []string{"x0 > 50"}})
	says(t, e, "upper bound   0.0166")
	if text := string(tu.Must(json.Marshal(e))); strings.Count(text, `"estimate":null`) != 3 {
		t.Errorf("with no hit, the JSON has a figure: %s", text)
	}
	for q, words := range map[*runs.Question]string{{Event: "x0"}: "true or false", {Event: "y > 1"}: "no column"} {
		_, err := runs.Estimate(t.Context(), path, *q)
		tu.Refused(t, err, words)
	}
}

func TestTheSolversErrorDrawsAWarning(t *testing.T) {
	path, _ := tiltedFile(t, -0.3)
	says(t, tu.Must(runs.Estimate(t.Context(), path, runs.Question{})).Warnings,
		"exceeds the interval", "--solver rk4 --steps 50", "--solver adams")
	says(t, tu.Must(runs.Estimate(t.Context(), path, runs.Question{Event: "x0 > 4.2"})).Warnings, "may exceed the interval")
}

func TestValuesCanHoldTheEvent(t *testing.T) {
	path, x := tiltedFile(t, 0)
	table := "set,sample,failed,cost\n"
	for i, v := range x {
		table += fmt.Sprintf("%d,%d,%v,%v\n", i/10, i%10, v > 4, float32(v))
	}
	values := filepath.Join(t.TempDir(), "values.csv")
	tu.OK(t, os.WriteFile(values, []byte(table), 0o600))
	want := tu.Must(runs.Estimate(t.Context(), path, runs.Question{F: []string{"x0"}}))
	for event, columns := range map[string]string{"failed": "", "failed and cost > 0": "cost", "x0 > 4": "cost", "": "cost"} {
		e := tu.Must(runs.Estimate(t.Context(), path, runs.Question{Values: values, Columns: columns, Event: event}))
		tu.Near(t, event, *e.Event.Estimate, *want.Event.Estimate, 1e-15)
		tu.Near(t, event, e.Conditional.Estimate, want.Conditional.Estimate, 1e-6)
	}
}

func TestAnEventKeepsTheBiasOfLearnedWeights(t *testing.T) {
	run, path := runs.New(tu.Must(model.Open(t.Context(), "ring2", model.Options{}))), filepath.Join(t.TempDir(), "s.npz")
	run.Sets = 10
	tu.Must(run.Save(t.Context(), path))
	e := tu.Must(runs.Estimate(t.Context(), path, runs.Question{Event: "x0 > 1.5", F: []string{"x0 > 1.5", "x1"}}))
	if *e.Event.CI95 != *e.CI95 || *e.Event.Estimate != e.Estimate || e.Results[1].Conditional.BiasBound == 0 {
		t.Errorf("got %v", e)
	}
}

func TestExpressionsReadTheClassifier(t *testing.T) {
	m := tu.Must(model.Open(t.Context(), "fashion", model.Options{Condition: "bag"}))
	run := runs.New(m)
	run.Settings, run.Log = run.WithPool(12), slog.New(slog.DiscardHandler)
	run.Steps, run.PreviewSteps, run.Guides = 4, 2, []string{`score("BAG")`}
	path := filepath.Join(t.TempDir(), "bags.csv")
	tu.Must(run.Save(t.Context(), path))
	s := tu.Must(samples.Read(path)).Samples()
	probabilities, bag := tu.Must(m.Classify(t.Context(), s.X)), slices.Index(m.Classes, "bag")
	want := 0.0
	for i, logWeight := range s.LogWeights {
		want += math.Exp(logWeight) * float64(probabilities[10*i+bag]) / 10
	}
	q := runs.Question{F: []string{`prob("bag")`}}
	tu.Near(t, "the mean probability", tu.Must(runs.Estimate(t.Context(), path, q)).Estimate, want, 1e-5)

	for words, record := range map[string]runs.Record{
		"not the model that drew": {Model: "ring2", Fingerprint: "other"}, "--model": {Model: "gone.safetensors"},
		"on a server": {Model: "http://model.invalid/v2/models/m"}, "coordinates": {Model: "fashion"},
	} {
		path = write(t, "other.npz", 2, make([]float64, 40), nil, record)
		_, err := runs.Estimate(t.Context(), path, runs.Question{F: []string{"prob(0)"}})
		tu.Refused(t, err, words)
	}
	says(t, tu.Must(runs.Estimate(t.Context(), path, runs.Question{F: []string{"prob(0)"}, Model: "ring2"})).Warnings, "may misread")
}

func TestTheSidesOfAnAndShareOneScale(t *testing.T) {
	m, x := tu.Must(model.Open(t.Context(), "ring2", model.Options{})), tu.Normals(1, 600)
	plain, mixed := tu.Must(runs.CompileEvent(m, "x0 > 1 and x1 > 1")), tu.Must(runs.CompileEvent(m, "5000*x0 > 5000 and x1/100 > 0.01"))
	margins := tu.Must(plain.Margins(t.Context(), x))
	tu.Close(t, tu.Must(mixed.Margins(t.Context(), x)), margins, 1e-9)
	for i, inside := range tu.Must(plain.Holds(t.Context(), x)) {
		if inside != (margins[i] > 0) {
			t.Fatalf("sample %d has the margin %v", i, margins[i])
		}
	}
	resumed := tu.Must(runs.CompileEvent(m, "x0 > 1 and x1 > 1"))
	tu.OK(t, resumed.SetScales(plain.Scales()))
	tu.Close(t, tu.Must(resumed.Margins(t.Context(), x[:4])), margins[:2], 0)
	tu.Refused(t, resumed.SetScales([]float64{1}), "2 parts")

	partial := tu.Must(runs.CompileEvent(m, "log(x0) > 1 and x1 == 0"))
	tu.Must(partial.Margins(t.Context(), x))
	says(t, partial.Notes(), "log(x0) > 1 had no value", "x1 == 0 held at only 0 of 300")
}

func TestACommonEventOfTiltedSamplesIsOneLessTheRareOne(t *testing.T) {
	path, _ := tiltedFile(t, 0)
	rare := tu.Must(runs.Estimate(t.Context(), path, runs.Question{})).Event
	common := tu.Must(runs.Estimate(t.Context(), path, runs.Question{Event: "x0 <= 4", F: []string{"x0 < 4"}}))
	tu.Close(t, []float64{*common.Event.Estimate, common.Estimate}, []float64{1 - *rare.Estimate, 1 - *rare.Estimate}, 1e-12)
	within(t, "the probability", common.Event.CI95, 1-3.167e-5, 1e-5)
	says(t, common, "0.9999")
}

func TestValuesMayBeYesAndNo(t *testing.T) {
	path := write(t, "plain.csv", 1, make([]float64, 20), nil, runs.Record{Settings: joint.Defaults().WithoutPush()})
	table := "set,sample,good,sex\n"
	for i := range 20 {
		table += fmt.Sprintf("%d,%d,%s,%c\n", i/10, i%10, []string{"Yes", "no", "NO", "no"}[i%4], "FM"[i%2])
	}
	values := filepath.Join(t.TempDir(), "values.csv")
	tu.OK(t, os.WriteFile(values, []byte(table), 0o666))
	e := tu.Must(runs.Estimate(t.Context(), path, runs.Question{Values: values}))
	tu.Near(t, "the share", e.Estimate, 0.25, 1e-12)
	says(t, e.Skipped, "sex")
}
