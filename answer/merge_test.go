package answer_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/answer"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
)

func shardsOf(t *testing.T, m *model.Model, q answer.Question, count int) (shards []*runs.Estimates) {
	for i := range count {
		q.Shard = fmt.Sprintf("%d/%d", i, count)
		shards = append(shards, ask(t, m, q))
	}
	return shards
}

func TestMergedIntervalsHold(t *testing.T) {
	const seeds = 60
	normal, held, narrowing := distuv.UnitNormal, map[string]int{}, 0.0
	for seed := range uint64(seeds) {
		q := answer.Question{F: []string{"x0*x0", "x0"}, Event: "x0 > 1", Quantiles: []float64{0.8}, Budget: 400, Seed: seed}
		shards := shardsOf(t, gaussian(1), q, 4)
		e := tu.Must(answer.Merge(shards...))
		for name, c := range map[string]struct {
			interval *[2]float64
			truth    float64
		}{
			"mean": {e.CI95, 1}, "event": {e.Event.CI95, normal.Survival(1)}, "quantile": {e.Results[1].Quantiles[0].CI95, normal.Quantile(0.8)},
			"mean in the event": {e.Results[1].Conditional.CI95, normal.Prob(1) / normal.Survival(1)},
		} {
			if held[name] += 0; c.interval != nil && c.interval[0] <= c.truth && c.truth <= c.interval[1] {
				held[name]++
			}
		}
		var cost, width float64
		for _, s := range shards {
			cost, width = cost+s.Cost, width+(s.CI95[1]-s.CI95[0])/4
		}
		tu.Near(t, "the cost", e.Cost, cost, 1e-9)
		narrowing += (e.CI95[1] - e.CI95[0]) / width / seeds
	}
	t.Log(held, narrowing)
	for name, count := range held {
		if count < seeds*92/100 {
			t.Errorf("%s: %d of %d intervals held", name, count, seeds)
		}
	}
	tu.Near(t, "the width of four shards over that of one", narrowing, 0.55, 0.1)
}

func TestMergingKeepsTheSolversError(t *testing.T) {
	shards := shardsOf(t, gaussian(1), answer.Question{F: []string{"x0"}, Budget: 200}, 4)
	for _, s := range shards {
		s.Results[0].Estimate, s.Results[0].BiasBound, s.Results[0].CI95 = 5, 1, &[2]float64{2, 10}
	}
	tu.Close(t, tu.Must(answer.Merge(shards...)).CI95[:], []float64{3, 8}, 1e-12)
}

func TestAShardWithoutATiltDoesNotSpoilARareEvent(t *testing.T) {
	q := answer.Question{Event: "x0 > 4.5", Budget: 9000, Solver: map[string]string{"solver": "rk4", "steps": "10"}}
	shards, truth := shardsOf(t, gaussian(1), q, 3), distuv.UnitNormal.Survival(4.5)
	q.Budget = 90 // too little for a search
	blind := shardsOf(t, gaussian(1), q, 3)
	if e := tu.Must(answer.Merge(blind...)); e.Event.Estimate != nil || !e.NoEstimate || e.Event.CI95[0] != 0 || e.Event.CI95[1] < 3.0/90 {
		t.Errorf("with no hit at all:\n%s", e)
	}
	shards[0], blind[0].Plan.Budget = blind[0], 9000
	e := tu.Must(answer.Merge(shards...))
	if e.Event.Estimate == nil || math.Abs(*e.Event.Estimate/truth-1) > 0.15 || e.Event.CI95[1] > 1.3*truth || len(e.Warnings) == 0 {
		t.Errorf("the truth is %v, and the answer:\n%s", truth, e)
	}
}
