package answer_test

import (
	"math"
	"testing"

	"github.com/sriw-flow/sriw"
	"github.com/sriw-flow/sriw/answer"
)

// Orthogonal noise under an error is drawn several groups at a time, in batches of unequal weight.
func TestIntervalsHoldForGroupsDrawnTogether(t *testing.T) {
	m := sriw.FromFunc(32, 1, func(x, z []float32) { x[0] = float32(math.Exp(float64(z[0]+z[1]) / 2)) })
	const seeds = 200
	truth, held := math.Exp(0.25), 0
	for seed := range uint64(seeds) {
		e := ask(t, m, answer.Question{F: []string{"x0"}, Error: "0.02", Seed: seed})
		if e.CI95[1]-e.CI95[0] > 0.04 {
			t.Fatalf("seed %d stopped at %v", seed, e.CI95)
		}
		if e.CI95[0] <= truth && truth <= e.CI95[1] {
			held++
		}
	}
	if t.Log(held); held < 0.9*seeds {
		t.Errorf("%d of %d intervals held", held, seeds)
	}
}
