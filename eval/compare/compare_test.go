package compare

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

var ctx = context.Background()

func smallComparison(m flow.Model) Comparison {
	c := Comparison{Sampler: joint.Sampler{Model: m, Settings: joint.Defaults()}, Repeats: 100, NoTraining: true}
	c.Sampler.Steps = 10
	return c
}

func hasNote(r *report.Report, words string) bool {
	return slices.ContainsFunc(r.Notes, func(note string) bool { return strings.Contains(note, words) })
}

func TestAdviceFollowsTheCostlyPart(t *testing.T) {
	c := smallComparison(nets.Ring2().Model())
	c.Sampler.Settings = c.Sampler.WithPool(100)
	c.Sampler.PreviewSteps = 5
	c.Functions = []expression.Function{func(x []float32) (float64, error) { return math.Sin(3 * float64(x[0]*x[1])), nil }}
	for _, c.Costly = range []Costly{CostlyModel, CostlyF} {
		r, best, err := c.Run(ctx)
		tu.OK(t, err)
		guided := r.Rows[len(r.Rows)-2].Metrics
		cost := c.Sampler.Evaluations() / 100
		tu.Near(t, "the error for an evaluation", guided[errorPerEvaluation].Mean, cost*guided[errorPerSample].Mean, 1e-12)
		decides := errorPerEvaluation
		if c.Costly == CostlyF {
			decides = errorPerF
			tu.Near(t, "the error when f scores 110 for 10", guided[errorPerF].Mean, 11*guided[errorPerSample].Mean, 1e-12)
		}
		least := slices.MinFunc(r.Rows[:len(r.Rows)-1], // The budget is too small for the last, the one-call estimate.
			func(a, b report.Row) int { return cmp.Compare(a.Metrics[decides].Mean, b.Metrics[decides].Mean) })
		if best.Name != least.Variant {
			t.Errorf("with a costly %s the advice is %q:\n%s", c.Costly, best.Name, r)
		}
	}
}

// For v = x, k Euler steps multiply the noise by g = (1 + 1/k)^k. So x² has the mean g², and the standard deviation √2·g².
func TestSolverBiasOfALinearFlow(t *testing.T) {
	c := smallComparison(flow.Model{Field: flow.FromGraph(1, func(x, _ *graph.Node) *graph.Node { return x.Neg().Neg() })})
	c.Sampler.Objective = "none"
	c.Functions = []expression.Function{func(x []float32) (float64, error) { return scalar.Square(float64(x[0])), nil }}
	for steps, words := range map[int]string{2: "matters at your budget", 200: "small at your budget"} {
		c.Sampler.Steps = steps
		r, _, err := c.Run(ctx)
		tu.OK(t, err)
		k := float64(steps)
		want := (math.Pow(1+1/(4*k), 8*k)/math.Pow(1+1/k, 2*k) - 1) / math.Sqrt2
		tu.Near(t, "the solver's bias", r.Rows[0].Metrics["solver_bias"].Mean, want, 0.1*want)
		if !hasNote(r, words) || !hasNote(r, "use --solver adams") {
			t.Errorf("%d steps: the notes should say %q, and advise adams:\n%s", steps, words, r)
		}
	}
}

func TestComparisonGoesOnWhenTheSamplesDoNotFitInMemory(t *testing.T) {
	held := limit.HeldValues
	t.Cleanup(func() { limit.HeldValues = held })
	c := smallComparison(nets.Ring8().Model())
	c.Sampler.N, c.Repeats = 2, 200
	c.Functions = []expression.Function{func(x []float32) (float64, error) { return float64(x[0]), nil }}
	whole, _, err := c.Run(ctx)
	tu.OK(t, err)
	limit.HeldValues, c.NoTraining = 4000, false
	parts, _, err := c.Run(ctx)
	tu.OK(t, err)
	if len(parts.Rows) != len(whole.Rows) || !hasNote(parts, `Left out "joint"`) {
		t.Fatalf("the report is %s", parts)
	}
	for i, row := range parts.Rows {
		tu.Near(t, row.Variant, row.Metrics[errorPerSample].Mean, whole.Rows[i].Metrics[errorPerSample].Mean, 1e-9)
	}
}

func TestComparisonStopsWhenCancelled(t *testing.T) {
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	if _, _, err := smallComparison(nets.Ring2().Model()).Run(cancelled); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
