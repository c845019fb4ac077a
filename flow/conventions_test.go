package flow_test

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// twoModes is the closed form of ½·N(mean − gap, sd²) + ½·N(mean + gap, sd²) in one dimension, as a network that follows c.
type twoModes struct {
	mean, gap, sd float64
	c             flow.Conventions
}

func (twoModes) Dim() int { return 1 }

func (m twoModes) Velocity(_ context.Context, dst, xs, times []float32) error {
	for i := range xs {
		t, sign := float64(times[i])/cmp.Or(m.c.TimeScale, 1), 1.0
		if m.c.FlipTime {
			t, sign = 1-t, -1
		}
		p := m.c.Path.At(t)
		x, variance := float64(xs[i]), p.Alpha*p.Alpha*m.sd*m.sd+p.Sigma*p.Sigma
		centre := m.mean + m.gap*math.Tanh((x-p.Alpha*m.mean)*p.Alpha*m.gap/variance)
		score := (p.Alpha*centre - x) / variance
		data := centre - p.Alpha*m.sd*m.sd*score
		switch m.c.Predicts {
		case flow.PredictsData:
			dst[i] = float32(data)
		case flow.PredictsNoise:
			dst[i] = float32(-p.Sigma * score)
		default:
			dst[i] = float32(sign * (p.DAlpha*data - p.SigmaDSigma*score))
		}
	}
	return nil
}

func everyConvention() (all []flow.Conventions) {
	for _, path := range []flow.Path{"", flow.Cosine, flow.VariancePreserving} {
		for _, predicts := range []flow.Prediction{"", flow.PredictsData, flow.PredictsNoise} {
			for _, scale := range []float64{0, 1000} {
				c := flow.Conventions{TimeScale: scale, Predicts: predicts, Path: path}
				flipped := c
				flipped.FlipTime = true
				all = append(all, c, flipped)
			}
		}
	}
	return all
}

func carry(t *testing.T, f flow.Field, solver flow.Solver) []float32 {
	x, times := []float32{-2, -1, -0.5, 0.5, 1, 2}, make([]float32, 6)
	tu.OK(t, solver.Integrate(t.Context(), flow.Uniform(50), x, func(dst, x []float32, at flow.Stage) error {
		for i := range times {
			times[i] = float32(at.T)
		}
		return f.Velocity(t.Context(), dst, x, times)
	}))
	return x
}

func TestEveryConventionGivesTheSameSamples(t *testing.T) {
	for _, c := range everyConvention() {
		for _, solver := range []flow.Solver{flow.Euler, flow.Midpoint, flow.Heun, flow.RK4, flow.Adams} {
			t.Run(fmt.Sprint(c, solver), func(t *testing.T) {
				want := carry(t, twoModes{1, 1.5, 0.5, flow.Conventions{Path: c.Path}}, solver)
				tolerance := 1e-3
				if c.Predicts == flow.PredictsNoise { // Its first step, of h, is off by h·0.01·α′²·variance·|x|.
					tolerance = 0.02 * 0.01 * math.Pi * math.Pi / 4 * 2.5 * 2
				}
				tu.Close(t, carry(t, c.Field(twoModes{1, 1.5, 0.5, c}), solver), want, tolerance)
			})
		}
	}
}

func TestAConvertedGraphAgreesWithAConvertedBlackBox(t *testing.T) {
	x, times := tu.Normals(1, 12), []float32{0, 0, 0.3, 0.3, 1, 1}
	for _, c := range everyConvention() {
		network := flow.FromGraph(2, func(x, t *graph.Node) *graph.Node {
			return x.Add(flow.RowTimes(x, t.Scale(1/cmp.Or(c.TimeScale, 1)))).Tanh()
		})
		got, want := make([]float32, 12), make([]float32, 12)
		tu.OK(t, c.Field(network).(flow.Differentiable).Velocity(t.Context(), got, x, times))
		tu.OK(t, c.Field(struct{ flow.Field }{network}).Velocity(t.Context(), want, x, times))
		tu.Close(t, got, want, 1e-3)
	}
}

func TestSoundModelsPassTheStartCheck(t *testing.T) {
	for _, c := range everyConvention() {
		for _, m := range []twoModes{
			{1, 1.5, 0.5, c}, {0, 0, 1, c}, {0, 2, 0.1, c}, {3, 0, 0.05, c}, {0, 30, 5, c}, {0, 200, 5, c}, {500, 0, 20, c},
		} {
			if m.gap+m.sd > 10 && c.Path == flow.VariancePreserving { // That path does not start at N(0, I) for such data.
				continue
			}
			finding, _, err := flow.Diagnosis{Network: m, Conventions: c}.Run(t.Context())
			if err != nil || finding != "" {
				t.Errorf("%+v: %q, %v", m, finding, err)
			}
		}
	}
}

func TestAMisreadModelIsGivenItsFlags(t *testing.T) {
	for _, c := range everyConvention() {
		if c == (flow.Conventions{}) || c.Path != "" && (c.Predicts != "" || c.FlipTime || c.TimeScale != 0) {
			continue
		}
		want := (&flow.Reading{Conventions: c}).String()
		for _, m := range []twoModes{{1, 1.5, 0.5, c}, {0, 2, 0.3, c}} {
			_, cures, err := flow.Diagnosis{Network: m}.Run(t.Context())
			// The ends alone do not tell cosine from vp, nor always the data from the noise in reverse.
			if !strings.Contains("|"+strings.Join(cures, "|")+"|", "|"+want+"|") || c.Path == "" && c.Predicts == "" && cures[0] != want {
				t.Errorf("%+v: got %q and %v, want %s", m, cures, err, want)
			}
		}
	}
}

func TestTheStartCheckMeasuresTheVariance(t *testing.T) {
	check := func(build func(x, t *graph.Node) *graph.Node) flow.Start {
		return tu.Must(flow.CheckStart(t.Context(), flow.FromGraph(16, build), ""))
	}
	// The straight map z → 2·z, as a reflowed model has it.
	reflowed := check(func(x, t *graph.Node) *graph.Node { return x.Div(flow.RowTimes(x, t.Affine(1, 1))) })
	tu.Near(t, "the variance", reflowed.Variance, 4, 0.3)
	broken := check(func(x, _ *graph.Node) *graph.Node { return x.Log() })
	// N(0, 100²), with an error of z in the velocity.
	large := check(func(x, t *graph.Node) *graph.Node {
		return x.Mul(flow.RowTimes(x, t.Tabulate(func(t float64) float64 { return 1 + (1e4*t-(1-t))/(1e4*t*t+(1-t)*(1-t)) })))
	})
	if reflowed.Passed() || broken.Passed() || !large.Passed() || large.Variance < 0.9 {
		t.Errorf("reflowed %+v, broken %+v, large %+v", reflowed, broken, large)
	}
}
