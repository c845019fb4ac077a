package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// coarse is the number of steps. An interval is for the flow as discretised, so any number serves.
const coarse = 8

// The kinds of f.
const (
	smooth = iota
	stepped
	binary
	kinds
)

// probe is an f whose intervals are judged, with its true mean and standard deviation.
type probe struct {
	kind          int
	name          string
	f             func(x, y float64) float64
	truth, spread float64
}

func step(b bool) float64 { return indicator(b)[0] }

func probes() []probe {
	return []probe{
		{kind: smooth, name: "x0", f: func(x, _ float64) float64 { return x }},
		{kind: smooth, name: "x0*x0", f: func(x, _ float64) float64 { return x * x }},
		{kind: smooth, name: "x0 + sin(2*x1)", f: func(x, y float64) float64 { return x + math.Sin(2*y) }},
		{kind: smooth, name: "hypot(x0, x1)", f: math.Hypot},
		{kind: stepped, name: "x0 > 1.25 ? 100 : 0", f: func(x, _ float64) float64 { return 100 * step(x > 1.25) }},
		{kind: stepped, name: "a rating of x0", f: func(x, _ float64) float64 { return min(max(math.Round(x+3), 1), 5) }},
		{kind: stepped, name: "floor(x0 + x1)", f: func(x, y float64) float64 { return math.Floor(x + y) }},
		{kind: binary, name: "x0 > 0.05", f: func(x, _ float64) float64 { return step(x > 0.05) }},
		{kind: binary, name: "abs(x0) > 1.1", f: func(x, _ float64) float64 { return step(math.Abs(x) > 1.1) }},
		{kind: binary, name: "x1 < -0.3", f: func(_, y float64) float64 { return step(y < -0.3) }},
		{kind: binary, name: "x0 + x1 > 2.4", f: func(x, y float64) float64 { return step(x+y > 2.4) }},
	}
}

func (p probe) values(s *joint.Samples) []float64 {
	return must(estimate.Values(s, func(x []float32) (float64, error) { return p.f(float64(x[0]), float64(x[1])), nil }))
}

// unbiased returns the samplers whose intervals need no bias bound.
func unbiased() (names []string, settings []joint.Settings) {
	plain := joint.Defaults()
	plain.Objective, plain.Steps = "none", coarse
	for _, c := range []flow.Coupling{flow.Independent, flow.Antithetic, flow.Latin, flow.Lattice, flow.Sobol, flow.Simplex} {
		plain.Coupling = c
		names, settings = append(names, string(c)), append(settings, plain)
	}
	for _, size := range []int{32, 128} {
		pool := joint.Defaults().WithPool(size)
		pool.Steps, pool.PreviewSteps = coarse, coarse/2
		names, settings = append(names, fmt.Sprint("pool of ", size)), append(settings, pool)
	}
	return names, settings
}

// withTruth returns the probes with their means under the discretised flow, from 4 million Sobol' points.
func withTruth(model flow.Model) []probe {
	s := joint.Sampler{Model: model, Settings: joint.Defaults(), Seed: 21}
	s.Objective, s.Coupling, s.Steps, s.N = "none", flow.Sobol, coarse, 1000
	reference, found := must(s.Sample(ctx, 4000)), probes()
	for i := range found {
		found[i].truth, found[i].spread = stat.MeanStdDev(found[i].values(reference), nil)
	}
	return found
}

// coverage returns, for each probe, the share of intervals that hold, their mean
// width over 2·1.96·σ/√samples, and the share that came with a warning.
func coverage(s joint.Sampler, fs []probe, sets, repeats int) (held, width, warned []float64) {
	results := make([][]estimate.Result, repeats)
	must(0, parallel.For(0, repeats, func(i int) error {
		own := s
		own.Seed = uint64(1000*sets + i)
		samples := must(own.Sample(ctx, sets))
		for _, p := range fs {
			results[i] = append(results[i], must(estimate.Mean(samples, p.values(samples), 0)))
		}
		return nil
	}))
	held, width, warned = make([]float64, len(fs)), make([]float64, len(fs)), make([]float64, len(fs))
	for _, repeat := range results {
		for j, r := range repeat {
			low, high, p := r.CI95[0], r.CI95[1], fs[j]
			held[j] += step(low <= p.truth && p.truth <= high) / float64(repeats)
			width[j] += (high - low) * math.Sqrt(float64(sets*s.N)) / (2 * 1.96 * p.spread) / float64(repeats)
			warned[j] += step(len(r.Warnings) > 0) / float64(repeats)
		}
	}
	return held, width, warned
}

// reportIntervals prints a row for each sampler whose name holds only. A cell is the coverage over
// all f of a kind on both models, that of the worst f, and the relative width.
func reportIntervals(sets, repeats int, only string, verbose bool) {
	spec := nets.MixtureSpec{Weights: []float64{1}, Means: [][]float64{{0, 0}}, Variances: [][]float64{{1, 1}}}
	normal := must(nets.NewMixture(spec))
	models := []flow.Model{normal.Model(), nets.Ring2().Model()}
	fs := [][]probe{withTruth(models[0]), withTruth(models[1])}
	fmt.Println("| Sampler | Sets | Smooth | Stepped | 0/1 |\n|---|---|---|---|---|")
	names, settings := unbiased()
	for i, name := range names {
		if !strings.Contains(name, only) {
			continue
		}
		helds, widths := make([][]float64, kinds), make([][]float64, kinds)
		for m, model := range models {
			held, width, warned := coverage(joint.Sampler{Model: model, Settings: settings[i]}, fs[m], sets, repeats)
			for j, p := range fs[m] {
				helds[p.kind], widths[p.kind] = append(helds[p.kind], held[j]), append(widths[p.kind], width[j])
				if verbose {
					fmt.Printf("%s, %s, E[%s] = %.4f: held %.3f, width %.2f, warned %.3f\n",
						name, model.Name, p.name, p.truth, held[j], width[j], warned[j])
				}
			}
		}
		fmt.Printf("| %s | %d |", name, sets)
		for k := range kinds {
			fmt.Printf(" %.1f (%.1f), %.2f |", 100*stat.Mean(helds[k], nil), 100*slices.Min(helds[k]), stat.Mean(widths[k], nil))
		}
		fmt.Println()
	}
}
