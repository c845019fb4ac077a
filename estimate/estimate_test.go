package estimate_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/estimate"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

func Example() {
	samples := &joint.Samples{N: 2, Dim: 1, X: []float32{0, 2, 3, 0}, LogWeights: []float64{0, math.Log(3), 0, math.Log(3)}}
	f, _ := estimate.Expression("x0 > 1", []string{"x0"})
	values, _ := estimate.Values(samples, f)
	result, _ := estimate.Mean(samples, values, 0)
	fmt.Printf("%.2f ± %.2f, plain %.2f ± %.2f\n", result.Estimate, *result.StdErr, *result.Plain, *result.PlainStdErr)
	// Output: 0.50 ± 0.25, plain 1.00 ± 0.50
}

func TestPSISMeetsLoo(t *testing.T) {
	var ratios []float64
	for i := range 901 {
		ratios = append(ratios, -10+float64(i)/100)
	}
	smoothed, _ := estimate.PSIS(ratios)
	tu.Near(t, "the mean smoothed log weight", stat.Mean(smoothed, nil), -5.497537, 1e-6)
}

func weighted(n int, logWeights []float64) *joint.Samples {
	return &joint.Samples{N: n, Dim: 1, X: tu.Normals(1, len(logWeights)), LogWeights: logWeights}
}

func TestDiagnostics(t *testing.T) {
	rng, pareto := rand.New(rand.NewPCG(1, 1)), make([]float64, 40000)
	for i := range pareto {
		pareto[i] = 0.9*rng.ExpFloat64() + math.Log(0.1)
	}
	heavy := tu.Must(estimate.Diagnose(weighted(10, pareto)))
	tu.Near(t, "k̂", *heavy.ParetoK, 0.9, 0.15)
	for words, logWeights := range map[string][]float64{
		"heavy tail": pareto, "mean weight is 0.368": slices.Repeat([]float64{-1}, 100), "100 count as 1.0": append(make([]float64, 99), 700),
		"200 count as 1.0": append(make([]float64, 199), 1e5),
	} {
		s := weighted(10, logWeights)
		d := tu.Must(estimate.Diagnose(s))
		r := tu.Must(estimate.Mean(s, slices.Repeat([]float64{2, 3}, len(logWeights)/2), 0))
		if !strings.Contains(fmt.Sprint(d.Warnings), words) || math.IsInf(d.MeanWeight, 0) || !(r.Estimate >= 2 && r.Estimate <= 3) {
			t.Errorf("want %q, got %+v and the estimate %v", words, d, r.Estimate)
		}
	}
	equal := tu.Must(estimate.Diagnose(weighted(10, make([]float64, 100))))
	if tu.Close(t, []float64{equal.MeanWeight, equal.ESS, *equal.ParetoK}, []float64{1, 100, 0}, 1e-9); len(equal.Warnings) > 0 {
		t.Errorf("equal weights draw %q", equal.Warnings)
	}
}

func TestEdgesOfTheEstimate(t *testing.T) {
	one := tu.Must(estimate.Mean(weighted(3, make([]float64, 3)), []float64{1, 2, 6}, 0.1))
	if one.Estimate != 3 || one.CI95 != nil || one.StdErr != nil || !strings.Contains(one.Warnings[0], "one set") {
		t.Errorf("one set gives %+v", one)
	}
	never := tu.Must(estimate.Mean(weighted(10, make([]float64, 200)), make([]float64, 200), 0))
	tu.Close(t, never.CI95[:], []float64{0, 5.0 / 205}, 1e-9)

	// Sets that agree exactly have the bias, of 0.1 standard deviations, and the step of 2 times 1/(1/½ + 6/5) for unseen sets.
	exact := tu.Must(estimate.Mean(weighted(2, make([]float64, 6)), []float64{2, 4, 2, 4, 2, 4}, 0.1))
	tu.Close(t, append(exact.CI95[:], *exact.BreakEvenSets), []float64{2.275, 3.725, 50}, 1e-9)

	_, err := estimate.Mean(weighted(2, make([]float64, 4)), []float64{1, 1, math.NaN(), 1}, 0)
	tu.Refused(t, err, "NaN at sample 0 of set 1")
}

func TestExpressions(t *testing.T) {
	columns, x := []string{"mass", "bill length", "count", "Größe"}, []float32{4, -2, 3, 0.5}
	for text, want := range map[string]float64{
		"mass > 3": 1, "MASS/8": 0.5, "1/2": 0.5, "2*(mass > 3) + (count < 0)": 2, "abs(`bill length`)^2": 4, "sqrt(mass) + log(1) + cos(pi)": 1,
		"mass > 1 && !(count == 2) ? count : 0": 3, "Größe": 0.5, "sum(x) + x[1]": 3.5, "max(mass, 5) + mod(count, 2)": 6, "1 < count < 3": 0,
	} {
		tu.Near(t, text, tu.Must(tu.Must(estimate.Expression(text, columns))(x)), want, 1e-12)
	}
	for text, words := range map[string]string{"mas > 1": "did you mean mass?", "mass >": "unexpected", `"a"`: "not a number", "x[9]": "out of range", "sqrt(1, 2)": "takes 1", "": "expression"} {
		f, err := estimate.Expression(text, columns)
		if err == nil {
			_, err = f(x)
		}
		tu.Refused(t, err, words)
	}
}

// normals returns independent sets of 10 from N(shift, 1), with the given log weight.
func normals(seed uint64, shift float32, logWeight func(x float64) float64) *joint.Samples {
	s := &joint.Samples{N: 10, Dim: 1, X: tu.Normals(seed, 10000)}
	for i := range s.X {
		if s.X[i] += shift; logWeight != nil {
			s.LogWeights = append(s.LogWeights, logWeight(float64(s.X[i])))
		}
	}
	return s
}

func TestCheckAndCalibrate(t *testing.T) {
	reference, flat := normals(1, 0, nil), func(float64) float64 { return 0 }
	right := tu.Must(estimate.Check(t.Context(), normals(2, 0.3, func(x float64) float64 { return 0.045 - 0.3*x }), reference))
	wrong := tu.Must(estimate.Check(t.Context(), normals(2, 0.3, flat), reference))
	tu.Near(t, "the bias of exact weights", right.Bias, 0, 0.04)
	tu.Near(t, "the bias of no weights", wrong.Bias, 0.3, 0.04)

	fresh := normals(3, 0.3, flat)
	fresh.LogWeights = tu.Must(tu.Must(estimate.Calibrate(normals(2, 0.3, flat), reference)).LogWeights(t.Context(), fresh))
	tu.Near(t, "the bias after calibration", tu.Must(estimate.Check(t.Context(), fresh, normals(4, 0, nil))).Bias, 0, 0.06)
}

func TestHolesDrawAWarning(t *testing.T) {
	s := joint.Sampler{Model: nets.Ring2().Model(), Settings: joint.Defaults()}
	s.Objective, s.Seed = "none", 1
	reference := tu.Must(s.Sample(t.Context(), 2000))
	for objective, holes := range map[string]bool{"pg": true, "log-barrier": false} {
		s.Objective, s.Seed = objective, 2
		c := tu.Must(estimate.Check(t.Context(), tu.Must(s.Sample(t.Context(), 1000)), reference))
		if strings.Contains(fmt.Sprint(estimate.Concerns(c)), "holes") != holes {
			t.Errorf("%s: the check is %+v", objective, c)
		}
	}
}

var sets = flag.Int("sets", 20, "sets behind each interval of TestIntervalsHoldTheTruth")

func TestIntervalsHoldTheTruth(t *testing.T) {
	const repeats = 200
	repelled := joint.Sampler{Model: nets.Ring2().Model(), Settings: joint.Defaults()}
	lattice := repelled
	lattice.Objective, lattice.Coupling = "none", "lattice"
	residual := checkpoints.Pretrained(repelled)
	tu.OK(t, residual.Attach(&repelled))
	texts := []string{"hypot(x0 - 2, x1) < 0.3", "x0 + sin(2*x1)", "x1 < -0.3"} // one mode, smooth, rare
	var functions []estimate.Function
	var truths, spreads []float64
	lattice.N = 1000
	reference := tu.Must(lattice.Sample(t.Context(), 100+*sets))
	lattice.N = 10
	for _, text := range texts {
		functions = append(functions, tu.Must(estimate.Expression(text, []string{"x0", "x1"})))
		mean, spread := stat.MeanStdDev(tu.Must(estimate.Values(reference, functions[len(truths)])), nil)
		truths, spreads = append(truths, mean), append(spreads, spread)
	}
	for name, s := range map[string]joint.Sampler{"default": repelled, "lattice": lattice} {
		bias, held, widths := 0.0, make([]int, len(texts)), make([]float64, len(texts))
		if s.Repels() {
			bias = residual.Check.Bias
		}
		// Sets are independent, so any choice of them is a run. Two choices share a fiftieth of their sets on average.
		s.Seed = 1
		stock, rng := tu.Must(s.Sample(t.Context(), 50**sets)), rand.New(rand.NewPCG(1, 1))
		for range repeats {
			samples := new(joint.Samples)
			for _, set := range rng.Perm(stock.Sets())[:*sets] {
				samples.Append(stock.Slice(set, set+1))
			}
			for j, f := range functions {
				ci := tu.Must(estimate.Mean(samples, tu.Must(estimate.Values(samples, f)), bias)).CI95
				if widths[j] += (ci[1] - ci[0]) / repeats; ci[0] <= truths[j] && truths[j] <= ci[1] {
					held[j]++
				}
			}
		}
		for j, text := range texts {
			t.Logf("%s, %d sets, E[%s] = %.4f: held %d of %d, mean width %.4f", name, *sets, text, truths[j], held[j], repeats, widths[j])
			// Useful means no wider than independent sampling's interval and a sixth of a standard deviation on each side.
			if held[j] < 0.9*repeats || widths[j] > spreads[j]*(4.2/math.Sqrt(float64(10**sets))+1.0/3) {
				t.Errorf("%s, %s: the intervals are too narrow or too wide", name, text)
			}
		}
	}
}
