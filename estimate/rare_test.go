package estimate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/estimate"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
)

// tilted draws sets of 10 from 0.1·N(0, 1) + 0.9·N(shift, 1), with their exact weights, and applies an event to them.
func tilted(seed uint64, sets int, shift float64, event func(x float64) bool) (s *joint.Samples, inside []bool, values []float64) {
	s, rng := &joint.Samples{N: 10, Dim: 1}, rand.New(rand.NewPCG(seed, 9))
	for range 10 * sets {
		x := rng.NormFloat64()
		if rng.Float64() > 0.1 {
			x += shift
		}
		s.X, s.LogWeights = append(s.X, float32(x)), append(s.LogWeights, -math.Log(0.1+0.9*math.Exp(shift*x-shift*shift/2)))
		inside, values = append(inside, event(x)), append(values, x)
	}
	return s, inside, values
}

func over(level float64) func(float64) bool { return func(x float64) bool { return x > level } }

func covers(interval *[2]float64, truth float64) bool {
	return interval != nil && interval[0] <= truth && truth <= interval[1]
}

func TestRareHoldsTheTruth(t *testing.T) {
	const repeats, level = 300, 4.265 // 10⁻⁵
	truth, meanInside := beyond(level), distuv.UnitNormal.Prob(level)/beyond(level)
	for name, c := range map[string]struct {
		shift, width   float64 // The width is the most for a mean interval, in units of the truth.
		sets           int
		fewest, warned int
	}{
		"good":         {shift: 4.4, sets: 100, width: 0.33},
		"good, 5 sets": {shift: 4.4, sets: 5, width: 2.5, warned: repeats},
		"too short":    {shift: 2, sets: 100, width: 2, fewest: 0.2 * repeats, warned: repeats},
		"too far":      {shift: 7, sets: 100, width: 8, fewest: 0.95 * repeats, warned: repeats},
	} {
		var estimates []float64
		held, heldInside, heldAll, warned, width := 0, 0, 0, 0, 0.0
		for seed := range uint64(repeats) {
			s, inside, values := tilted(seed, c.sets, c.shift, over(level))
			p := tu.Must(estimate.Rare(s, inside, 10))
			if p.CI95[0] <= 0 {
				t.Fatalf("%s: the interval %v is not positive", name, p.CI95)
			}
			estimates, width = append(estimates, *p.Estimate/truth), width+(p.CI95[1]-p.CI95[0])/truth/repeats
			held += count(covers(p.CI95, truth))
			warned += count(len(p.Warnings) > 0)
			heldInside += count(covers(tu.Must(estimate.Conditional(s, inside, values, 0)).CI95, meanInside))
			heldAll += count(covers(tu.Must(estimate.PlainMean(s, values)).CI95, 0))
		}
		t.Logf("%s: of %d, P held %d (width %.2f), E[x | event] %d, E[x] %d; %d warned", name, repeats, held, width, heldInside, heldAll, warned)
		mean, spread := stat.MeanStdDev(estimates, nil)
		tu.Near(t, name+": the mean estimate", mean, 1, 4*spread/math.Sqrt(repeats))
		if min(held, heldInside, heldAll) < 0.9*repeats || width > c.width || warned < c.fewest || warned > c.warned {
			t.Errorf("%s: the intervals or the warnings are wrong", name)
		}
	}
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

// The tilt reaches one half of the event. The other is met only by the tenth of the samples that are not tilted.
func TestAMissedPieceLeavesNoBiasAndWarnsWhenMet(t *testing.T) {
	const repeats = 600
	var estimates []float64
	for seed := range uint64(repeats) {
		s, inside, values := tilted(seed, 100, 3.2, func(x float64) bool { return math.Abs(x) > 3 })
		p, met := tu.Must(estimate.Rare(s, inside, 10)), false
		for _, x := range values {
			met = met || x < -3
		}
		if warned := strings.Contains(fmt.Sprint(p.Warnings), "a few weights carry"); warned != met {
			t.Fatalf("the piece was met: %v, but the warnings are %q", met, p.Warnings)
		}
		estimates = append(estimates, *p.Estimate)
	}
	mean, spread := stat.MeanStdDev(estimates, nil)
	tu.Near(t, "the mean estimate", mean, 2*beyond(3), 3*spread/math.Sqrt(repeats))
}

func TestRareWithoutWeightsMeetsPoisson(t *testing.T) {
	s, inside := &joint.Samples{N: 10, Dim: 1, X: make([]float32, 100000)}, make([]bool, 100000)
	for i := range 10 {
		inside[10*i] = true
	}
	p := tu.Must(estimate.Rare(s, inside, 0))
	tu.Near(t, "the lower end", p.CI95[0], 4.795e-5, 1e-7) // Garwood's exact limits for a count of 10
	tu.Near(t, "the upper end", p.CI95[1], 18.39e-5, 1e-7)
}

func TestEdgesOfRare(t *testing.T) {
	s, inside, values := tilted(1, 100, 4, over(20))
	none := tu.Must(estimate.Rare(s, inside, 10))
	if none.Estimate != nil || !strings.Contains(none.Warnings[0], "no estimate") {
		t.Errorf("no hit gives %+v", none)
	}
	tu.Close(t, none.CI95[:], []float64{0, 10 * 5.0 / 1005}, 1e-9)
	_, err := estimate.Conditional(s, inside, values, 0)
	tu.Refused(t, err, "none of the 1000")
	_, err = estimate.Rare(s, inside[1:], 10)
	tu.Refused(t, err, "999 values")

	// Weights near the end of float64's range, and two sets.
	s = &joint.Samples{N: 2, Dim: 1, X: make([]float32, 4), LogWeights: []float64{-600, 0, -601, 0}}
	inside, values = []bool{true, false, true, false}, []float64{1, math.NaN(), 2, math.NaN()}
	tiny := tu.Must(estimate.Rare(s, inside, 10))
	if !covers(tiny.CI95, *tiny.Estimate) || tiny.CI95[1] > 1e-250 || *tiny.StdErr == 0 {
		t.Errorf("tiny weights give %v in %v", *tiny.Estimate, tiny.CI95)
	}
	tu.Near(t, "E[f | event]", tu.Must(estimate.Conditional(s, inside, values, 0)).Estimate, 1+1/(1+math.E), 1e-12)
	if one := tu.Must(estimate.Rare(s.Slice(0, 1), inside[:2], 10)); one.CI95 != nil || one.Estimate == nil {
		t.Errorf("one set gives %+v", one)
	}
}
