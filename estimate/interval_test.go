package estimate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// coupled returns sets of 10 from N(0, 1). They stand for a flow that leaves its noise alone.
func coupled(c flow.Coupling, seed uint64, sets int) *joint.Samples {
	s := &joint.Samples{N: 10, Dim: 1, X: make([]float32, 10*sets)}
	fill, rng := c.Noise(10, 1), rand.New(rand.NewPCG(seed, 5))
	for set := range slices.Chunk(s.X, 10) {
		fill(set, rng)
	}
	return s
}

func meanOf(s *joint.Samples, f func(x float64) float64, bias float64) estimate.Result {
	values := tu.Must(estimate.Values(s, func(x []float32) (float64, error) { return f(float64(x[0])), nil }))
	return tu.Must(estimate.Mean(s, values, bias))
}

func holds(r estimate.Result, truth float64) bool { return r.CI95[0] <= truth && truth <= r.CI95[1] }

func above(threshold float64) func(float64) float64 {
	return func(x float64) float64 {
		if x > threshold {
			return 1
		}
		return 0
	}
}

// knownMean is an f, and its mean under N(0, 1).
type knownMean struct {
	f     func(float64) float64
	truth float64
}

var (
	beyond     = distuv.UnitNormal.Survival
	knownMeans = map[string]knownMean{
		"x²":           {func(x float64) float64 { return x * x }, 1},
		"sin x":        {math.Sin, 0},
		"x > 1.25":     {above(1.25), beyond(1.25)},
		"|x| > 1.1":    {func(x float64) float64 { return above(1.1)(math.Abs(x)) }, 2 * beyond(1.1)},
		"0 or 100":     {func(x float64) float64 { return 100 * above(1.25)(x) }, 100 * beyond(1.25)},
		"three grades": {func(x float64) float64 { return 1 + above(0.03)(x) + 3*above(0.82)(x) }, 1 + beyond(0.03) + 3*beyond(0.82)},
	}
)

// testCoverage requires 92% of the intervals to hold, for each f, where the samples are N(0, scale²).
func testCoverage(t *testing.T, name string, scale float64, draw func(seed uint64, sets int) *joint.Samples) {
	t.Helper()
	const repeats = 600
	all := draw(20, 20*repeats)
	for _, sets := range []int{5, 20} {
		for text, known := range knownMeans {
			held := 0
			for i := range repeats {
				if holds(meanOf(all.Slice(i*sets, (i+1)*sets), func(x float64) float64 { return known.f(x / scale) }, 0), known.truth) {
					held++
				}
			}
			t.Logf("%s, %d sets, %s: %d of %d intervals hold", name, sets, text, held, repeats)
			if held < 0.92*repeats {
				t.Errorf("%s, %d sets, %s: too few", name, sets, text)
			}
		}
	}
}

func TestCoverageUnderEachCoupling(t *testing.T) {
	for _, c := range []flow.Coupling{flow.Independent, flow.Antithetic, flow.Latin, flow.Lattice, flow.Sobol, flow.Simplex} {
		testCoverage(t, string(c), 1, func(seed uint64, sets int) *joint.Samples { return coupled(c, seed, sets) })
	}
}

func TestCoverageWithAPool(t *testing.T) {
	normal := tu.Must(nets.NewMixture(nets.MixtureSpec{Weights: []float64{1}, Means: [][]float64{{0}}, Variances: [][]float64{{1}}}))
	s := joint.Sampler{Model: normal.Model(), Settings: joint.Defaults().WithPool(32)}
	s.Steps, s.PreviewSteps = 2, 2 // The velocity is −x at t = 0 and 0 at t = ½, so two steps halve the noise.
	testCoverage(t, "a pool", 0.5, func(seed uint64, sets int) *joint.Samples {
		s.Seed = seed
		samples := tu.Must(s.Sample(t.Context(), sets))
		for first := 0; first < sets; first += 5 {
			if d := tu.Must(estimate.Diagnose(samples.Slice(first, first+5))); len(d.Warnings) > 0 {
				t.Fatalf("exact weights draw %q", d.Warnings)
			}
		}
		return samples
	})
}

func TestIntervalsKeepTheGainOfACoupling(t *testing.T) {
	for _, text := range []string{"sin x", "three grades"} {
		lattice := meanOf(coupled(flow.Lattice, 1, 100), knownMeans[text].f, 0).CI95
		independent := meanOf(coupled(flow.Independent, 1, 100), knownMeans[text].f, 0).CI95
		if lattice[1]-lattice[0] > (independent[1]-independent[0])/3 {
			t.Errorf("%s: a lattice gives %v, and independent noise %v", text, lattice, independent)
		}
	}
}

func TestIntervalsFollowAChangeOfUnits(t *testing.T) {
	plain, light := coupled(flow.Lattice, 2, 20), coupled(flow.Independent, 2, 20)
	for _, x := range light.X {
		light.LogWeights = append(light.LogWeights, 0.3*float64(x)-0.5)
	}
	for text, known := range knownMeans {
		for s, bias := range map[*joint.Samples]float64{plain: 0, light: 0.1} {
			ci := meanOf(s, known.f, bias).CI95
			for _, a := range []float64{100, -0.01} {
				want := []float64{a*ci[0] + 7, a*ci[1] + 7}
				slices.Sort(want)
				got := meanOf(s, func(x float64) float64 { return a*known.f(x) + 7 }, bias).CI95
				if math.Abs(got[0]-want[0])+math.Abs(got[1]-want[1]) > 1e-8 {
					t.Errorf("%v·(%s) + 7 has the interval %v, want %v", a, text, got, want)
				}
			}
		}
	}
}

func TestAHeavyTailOfFDrawsAWarning(t *testing.T) {
	const repeats = 300
	for text, c := range map[string]struct {
		f           func(float64) float64
		least, most int
	}{
		"exp 2x":  {func(x float64) float64 { return math.Exp(2 * x) }, 0.8 * repeats, repeats},
		"−exp 2x": {func(x float64) float64 { return 5 - math.Exp(2*x) }, 0.8 * repeats, repeats},
		"x²":      {knownMeans["x²"].f, 0, 0.03 * repeats},
		"x":       {func(x float64) float64 { return x }, 0, 0},
	} {
		warned := 0
		for seed := range uint64(repeats) {
			if strings.Contains(fmt.Sprint(meanOf(coupled(flow.Lattice, seed, 20), c.f, 0).Warnings), "heavy tail") {
				warned++
			}
		}
		if t.Logf("%s: %d warnings in %d", text, warned, repeats); warned < c.least || warned > c.most {
			t.Errorf("%s: want %d to %d warnings", text, c.least, c.most)
		}
	}
}

func TestTiedWeightsHaveNoTail(t *testing.T) {
	for _, heavy := range []int{1, 4, 10, 30, 100} {
		logWeights := make([]float64, 200)
		for i := range logWeights {
			logWeights[i] = -math.Log(1 + float64(heavy)/200)
			if i < heavy {
				logWeights[i] += math.Ln2
			}
		}
		if d := tu.Must(estimate.Diagnose(weighted(10, logWeights))); *d.ParetoK != 0 || len(d.Warnings) > 0 {
			t.Errorf("%d weights of 2 among those of 1: k̂ is %v, with %q", heavy, *d.ParetoK, d.Warnings)
		}
	}
}

func TestMissingMassWidensTheInterval(t *testing.T) {
	// The sampler never goes beyond 1.2, and its weights are right wherever it does go.
	s := coupled(flow.Independent, 3, 400)
	for i, x := range s.X {
		s.X[i] = float32(distuv.UnitNormal.Quantile(distuv.UnitNormal.CDF(float64(x)) * (1 - beyond(1.2))))
		s.LogWeights = append(s.LogWeights, math.Log(1-beyond(1.2)))
	}
	for _, bias := range []float64{0, 0.05} {
		r := meanOf(s, above(0.65), bias)
		tu.Near(t, "the missing mass", r.MissingMass, beyond(1.2), 1e-9)
		if !holds(r, beyond(0.65)) || r.CI95[1]-r.CI95[0] > 0.2 {
			t.Errorf("the interval is %v, for %v", r.CI95, beyond(0.65))
		}
	}
}

func TestSmallWeightsResolveARareEvent(t *testing.T) {
	// Nine samples in ten come from N(4, 1), and the weights are exact.
	s := coupled(flow.Independent, 4, 300)
	for i := range s.X {
		if i%10 > 0 {
			s.X[i] += 4
		}
		s.LogWeights = append(s.LogWeights, -math.Log(0.1+0.9*math.Exp(4*float64(s.X[i])-8)))
	}
	if r := meanOf(s, above(4), 0); !holds(r, beyond(4)) || r.CI95[1] > 1.3*beyond(4) {
		t.Errorf("the interval is %v, for %v", r.CI95, beyond(4))
	}
}
