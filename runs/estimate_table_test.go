package runs_test

import (
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/answer"
	"github.com/sriw-flow/sriw/checkpoints"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/train"
)

// writeShop writes 600 rows in which b follows a, -9 marks 6 gaps in b, and the 6 rows of day 25 have an a of 10.
func writeShop(t *testing.T, path string, seed uint64) {
	t.Helper()
	rng, rows := rand.New(rand.NewPCG(seed, 2)), "day,a,b,smoker\n"
	for i := range 600 {
		a := rng.NormFloat64()
		b := 0.6*a + 0.8*rng.NormFloat64()
		switch i % 100 {
		case 25:
			a = 10
		case 3:
			b = -9
		}
		rows += fmt.Sprintf("%d,%.4f,%.4f,%t\n", i%100, a, b, i%3 == 0)
	}
	tu.OK(t, os.WriteFile(path, []byte(rows), 0o600))
}

// shopFlow trains a flow on that table, in a new working folder.
func shopFlow(t *testing.T, s train.Source) *checkpoints.Flow {
	t.Helper()
	t.Chdir(t.TempDir())
	writeShop(t, "shop.csv", 1)
	s.Data, s.Missing, s.Log = "shop.csv", []string{"b=-9"}, slog.New(slog.DiscardHandler)
	f, _, err := train.FromFile(t.Context(), s, train.Options{Epochs: 20})
	tu.OK(t, err)
	return f
}

func drawShop(t *testing.T, f *checkpoints.Flow, o model.Options) *model.Model {
	t.Helper()
	tu.OK(t, f.Save("flow.safetensors"))
	m := tu.Must(model.Open(t.Context(), "flow.safetensors", o))
	run := runs.New(m)
	run.Objective, run.Steps, run.N, run.Sets, run.Log = "none", 20, 50, 40, slog.New(slog.DiscardHandler)
	tu.Must(run.Save(t.Context(), "samples.csv"))
	return m
}

func warns(e *runs.Estimates, words string) bool {
	return slices.ContainsFunc(e.Warnings, func(w string) bool { return strings.Contains(w, words) })
}

func TestTheTableCatchesASpoiledFlowAndPassesAGoodOne(t *testing.T) {
	f := shopFlow(t, train.Source{Columns: "a,b"})
	var texts []string
	for i := range 20 {
		at := float64(i)/5 - 2
		texts = append(texts, fmt.Sprint("a > ", at), fmt.Sprint("b > 0 and a < ", at), fmt.Sprintf("max(b, %v)", at))
	}
	count := func() (far, caught, warned int) {
		drawShop(t, f, model.Options{})
		for _, text := range texts {
			e := tu.Must(runs.Estimate(t.Context(), "samples.csv", runs.Question{F: []string{text}}))
			isFar := math.Abs(e.Estimate-*e.Table.Value) > 5**e.Table.StdErr
			if isFar {
				far++
			}
			if warns(e, "further than chance") {
				if warned++; isFar {
					caught++
				}
			}
		}
		return far, caught, warned
	}
	if _, _, warned := count(); 20*warned >= len(texts) {
		t.Errorf("a good flow got %d warnings for %d answers", warned, len(texts))
	}
	for _, c := range f.Transform.Columns {
		for k := range c.Marginal.X {
			c.Marginal.X[k] += 0.35
		}
	}
	if far, caught, _ := count(); far < 20 || 10*caught < 9*far {
		t.Errorf("of %d answers that are far off, %d got a warning", far, caught)
	}
}

func TestTheTableIsFoundOnlyByItsNameAndHash(t *testing.T) {
	f := shopFlow(t, train.Source{})
	f.Fit.Warnings = []string{"the distribution of day is poor"}
	m := drawShop(t, f, model.Options{})
	ask := func(q runs.Question) *runs.Estimates { return tu.Must(runs.Estimate(t.Context(), "samples.csv", q)) }

	e := ask(runs.Question{F: []string{"day", "b"}, Event: "day < 10"})
	tu.Close(t, []float64{*e.Table.Value, *e.TableConditional.Value, *e.Event.Table.Value}, []float64{49.5, 4.5, 0.1}, 1e-12)
	if b := e.Results[1].Table; b.Rows != 594 || b.LeftOut != 6 || e.TableConditional.Rows != 60 || !warns(e, "day is poor") {
		t.Errorf("got %+v and %q", b, e.Warnings)
	}
	if e = ask(runs.Question{F: []string{"b"}}); warns(e, "day is poor") {
		t.Errorf("b got %q", e.Warnings)
	}
	_, err := runs.Estimate(t.Context(), "samples.csv", runs.Question{F: []string{"smoker"}})
	tu.Refused(t, err, "smoker was skipped", "--all-columns")
	_, err = answer.Ask(t.Context(), m, answer.Question{Event: `smoker == "true"`})
	tu.Refused(t, err, "smoker was skipped", "--all-columns")

	tu.OK(t, os.Mkdir("far", 0o700))
	tu.OK(t, os.Rename("shop.csv", "far/shop.csv"))
	writeShop(t, "shop.csv", 2)
	f.Table.Name = "far/shop.csv"
	drawShop(t, f, model.Options{})
	if e = ask(runs.Question{F: []string{"a"}}); e.Table != nil || !strings.Contains(e.String(), "has changed") {
		t.Errorf("another table gave %s", e)
	}
	if e = ask(runs.Question{F: []string{"a"}, Table: "shop.csv"}); e.Table.Rows != 600 || e.Table.Differs || !strings.Contains(e.String(), "held out") {
		t.Errorf("held-out rows gave %s", e)
	}
}

func TestTheTableAnswersUnderEachCondition(t *testing.T) {
	f := shopFlow(t, train.Source{Given: "day", Label: "smoker", Classes: "never,daily"})
	tu.OK(t, os.WriteFile("days.txt", []byte("25\n60.5\n500\n70\n"), 0o600))
	m := drawShop(t, f, model.Options{Each: []string{"day=days.txt"}})
	for _, e := range []*runs.Estimates{
		tu.Must(runs.Estimate(t.Context(), "samples.csv", runs.Question{F: []string{"a"}})),
		tu.Must(answer.Ask(t.Context(), m, answer.Question{F: []string{"a"}, Budget: 200})),
	} {
		odd, between, outside := e.Each[0].Results[0].Table, e.Each[1].Results[0].Table, e.Each[2].Results[0].Table
		if *odd.Value != 10 || odd.Rows != 6 || odd.Near || !odd.Differs || !between.Near || between.Differs || outside.Rows != 0 {
			t.Errorf("got %s", e)
		}
		if !warns(e, "under day=25, a: the flow gives") || !warns(e, "under day=500, no row") {
			t.Errorf("got %q", e.Warnings)
		}
	}
	drawShop(t, f, model.Options{Condition: "daily"})
	if e := tu.Must(runs.Estimate(t.Context(), "samples.csv", runs.Question{F: []string{"a"}})); e.Table.Rows != 200 {
		t.Errorf("the class gave %s", e)
	}
}

// The fixture was trained with --missing -9, which marks the cell that would be 3 among the numbers from 0 to 39.
func TestAVersion5CheckpointRemembersHowItsTableWasRead(t *testing.T) {
	m := tu.Must(model.Open(t.Context(), "testdata/v5/small.safetensors", model.Options{}))
	e := tu.Must(answer.Ask(t.Context(), m, answer.Question{F: []string{"b"}}))
	tu.Near(t, "the mean of b", *e.Table.Value, (780-3)/39.0, 1e-12)
}
