package joint_test

import (
	"math"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/nets"
)

func TestTwentyStepsOfAdamsBeatAHundredOfEuler(t *testing.T) {
	ends := func(solver flow.Solver, steps int) []float32 {
		s := sampler(nets.Ring2())
		s.Objective, s.Solver, s.Steps = "none", solver, steps
		return tu.Must(s.Sample(ctx, 50)).X
	}
	truth := ends(flow.RK4, 100)
	median := func(x []float32) float64 {
		var misses []float64
		for i := 0; i < len(x); i += 2 {
			misses = append(misses, math.Hypot(float64(x[i]-truth[i]), float64(x[i+1]-truth[i+1])))
		}
		slices.Sort(misses)
		return misses[len(misses)/2]
	}
	if adams, euler := median(ends(flow.Adams, 20)), median(ends(flow.Euler, 100)); adams > euler {
		t.Errorf("the median error is %v with adams and %v with euler", adams, euler)
	}
}

func TestAPreviewOnTheGridOfAdamsIsItsSample(t *testing.T) {
	s := pooled(nets.Three(), 12)
	s.Solver, s.Steps, s.PreviewSteps, s.Shift, s.Trace = flow.Adams, 6, 6, 2, 1
	got := tu.Must(s.Sample(ctx, 1))
	for h, candidate := range got.Pools[0].Chosen {
		tu.Close(t, got.Pools[0].Previews[2*candidate:][:2], got.At(0, h), 0)
	}
	tu.Near(t, "the states of the trace", float64(len(got.Trajectory)), 7, 0)
	tu.Near(t, "the evaluations", s.Evaluations(), 10*6+12*6, 0)
}
