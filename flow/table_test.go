package flow

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/graph"
)

// gaussianNetwork is the exact network of N(mean, scale²) on a path, which gives α, σ and their slopes at its own time.
func gaussianNetwork(mean, scale float64, predicts Prediction, path func(time float64) (at, slope row)) Differentiable {
	output := func(x, time float64) float64 {
		p, slope := path(time)
		score := (p.alpha*mean - x) / (p.alpha*p.alpha*scale*scale + p.sigma*p.sigma)
		data, noise := mean-p.alpha*scale*scale*score, -p.sigma*score
		return map[Prediction]float64{
			PredictsData: data, PredictsNoise: noise, PredictsScore: score,
			PredictsV: p.alpha*noise - p.sigma*data, PredictsVelocity: slope.alpha*data + slope.sigma*noise,
		}[predicts]
	}
	return FromGraph(1, func(x, t *graph.Node) *graph.Node {
		slope := t.Tabulate(func(t float64) float64 { return output(1, t) - output(0, t) })
		return x.Mul(RowTimes(x, slope)).Add(RowTimes(x, t.Tabulate(func(t float64) float64 { return output(0, t) })))
	})
}

// schedule returns a discrete path, which has no answer but at its steps.
func schedule(beta func(k float64) float64) func(float64) (row, row) {
	steps, kept := map[float64]row{}, 1.0
	for k := range 1000 {
		kept *= 1 - beta(float64(k))
		steps[float64(k)] = row{alpha: math.Sqrt(kept), sigma: math.Sqrt(1 - kept)}
	}
	return func(step float64) (row, row) { return steps[step], row{} }
}

func TestEveryTableCarriesNoiseToItsGaussian(t *testing.T) {
	parsed := func(text string) Path {
		p, err := ParsePath(text)
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	kept := func(k float64) float64 { return math.Pow(math.Cos((k/1000+0.008)/1.008*math.Pi/2), 2) }
	exploding := func(s float64) (row, row) { return row{s, 1, s}, row{1, 0, 1} }
	all := []Prediction{PredictsData, PredictsNoise, PredictsScore, PredictsV, PredictsVelocity}
	for _, test := range []struct {
		c           Conventions
		scale       float64
		predictions []Prediction
		path        func(float64) (row, row)
	}{
		{Conventions{Path: EDM}, 0.5, all[:4], exploding},
		{Conventions{Path: DDPMLinear}, 1, all[:4], schedule(func(k float64) float64 { return 1e-4 + 0.0199*k/999 })},
		{Conventions{Path: DDPMScaledLinear}, 1, all[:4], schedule(func(k float64) float64 { return 0.00085 * (1 + k/362.305) * (1 + k/362.305) })},
		{Conventions{Path: DDPMCosine}, 1, all[:4], schedule(func(k float64) float64 { return min(0.999, 1-kept(k+1)/kept(k)) })},
		{Conventions{Path: parsed("time,alpha,sigma\n0.1,1,0.1\n5000,1,5000\n")}, 50, all, exploding},
		{Conventions{SourceScale: 60}, 50, all, func(s float64) (row, row) { return row{s, s, 60 * (1 - s)}, row{1, 1, -60} }},
		{Conventions{SourceScale: 0.1, FlipTime: true, TimeScale: 1000}, 0.2, all,
			func(s float64) (row, row) { return row{s, 1 - s/1000, s / 1e4}, row{1, -1, 0.1} }},
		{Conventions{Path: Cosine}, 1, all[2:4],
			func(s float64) (row, row) { return row{s, math.Sin(s * math.Pi / 2), math.Cos(s * math.Pi / 2)}, row{} }},
	} {
		for _, predicts := range test.predictions {
			c, mean := test.c, test.scale/2
			c.Predicts = predicts
			if err := c.Check(); err != nil {
				t.Fatal(err)
			}
			grid := Uniform(100)
			if c.Shift() != 0 {
				grid = grid.Shifted(c.Shift())
			}
			network := gaussianNetwork(mean, test.scale, predicts, test.path)
			for kind, f := range map[string]Field{"graph": network, "black box": struct{ Field }{network}} {
				z := []float32{-1, 0, 2}
				x, err := Integrate(c.Field(f), Heun, grid).Run(context.Background(), Batch{Noise: z})
				if err != nil {
					t.Fatalf("%+v: %v", c, err)
				}
				for i := range z {
					if want := mean + test.scale*float64(z[i]); math.Abs(float64(x[i])-want) > 0.01*test.scale {
						t.Errorf("%+v, as a %s, takes %v to %v, want %v", c, kind, z[i], x[i], want)
					}
				}
			}
		}
	}
}

func TestWholeStepsStayInTheTable(t *testing.T) {
	for _, path := range []Path{DDPMLinear, DDPMScaledLinear, DDPMCosine} {
		c := Conventions{Path: path, Predicts: PredictsV}
		for _, at := range Uniform(997) {
			if step := c.NetworkTime(at); step != math.Round(step) || step < 0 || step > 999 {
				t.Fatalf("%s gives the step %v at t = %v", path, step, at)
			}
		}
		if first, last := c.NetworkTime(0), c.NetworkTime(1); first != 999 || last != 0 {
			t.Errorf("%s runs from step %v to %v", path, first, last)
		}
	}
}

func TestATableIsTheSameHoweverItIsWritten(t *testing.T) {
	for _, text := range []string{"0,0,2\n1,1,0", "\ufefft,alpha,sigma\r\n1.0, 1, 0\r\n0, 0, 2e0\r\n", "# mine\n0 0 2\n1\t1\t0\n", "table:0,0,2;1,1,0"} {
		if p, err := ParsePath(text); p != "table:0,0,2;1,1,0" || err != nil {
			t.Errorf("%q gives %q, %v", text, p, err)
		}
	}
}

func TestBadTablesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"0,0,1": "two rows", "0,0,1\n1,1": "line 2", "0,0,1\n1,nan,0": "line 2", "0,0,0\n1,1,0": "line 1",
		"t,sigma,alpha\n0,0,1\n1,1,0": "header", "0,0,1\n1,1,1\n2,1,2": "rise or fall", "0,0,1\n2,1,1\n1,1,0": "rise or fall",
	} {
		if _, err := ParsePath(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
	for c, want := range map[Conventions]string{
		{Path: EDM, FlipTime: true}: "--flip-time", {Path: DDPMLinear, TimeScale: 1000}: "--time-scale",
		{Path: DDPMLinear, Predicts: PredictsVelocity}: "v-prediction", {Path: "table:0,0,1;1,1,0"}: "--predicts",
		{Path: Cosine, SourceScale: 2}: "--path FILE", {SourceScale: -1}: "scale", {Path: "ddpm"}: "ddpm-linear",
		{Path: "table:0", Predicts: PredictsData}: "three numbers",
	} {
		if err := c.Check(); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%+v gives %v, want %q", c, err, want)
		}
	}
}
