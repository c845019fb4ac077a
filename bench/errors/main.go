// Command errors measures the candidates for a lower error of expectations, and
// prints the figures of docs/method/estimates.md.
//
//	go run ./bench/errors [FLOW.safetensors]
//
// A cell is one set's squared error over independent sampling's, and then the
// bias of all sets pooled: the total variation for the one-hot f, and standard
// deviations of f for the others.
//
//	go run ./bench/errors -intervals SETS
//
// prints instead how often the intervals from so many sets hold the truth.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train"
)

const sets, n = 3000, 10

var ctx = context.Background()

func must[T any](x T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return x
}

// candidate changes the default sampler and its training. Weights are raised
// to a power, and free of each set's samples are independent of the rest.
type candidate struct {
	name   string
	change func(*joint.Sampler, *train.ResidualOptions)
	power  float64
	free   int
}

func lattice(more func(*joint.Sampler, *train.ResidualOptions)) func(*joint.Sampler, *train.ResidualOptions) {
	return func(s *joint.Sampler, o *train.ResidualOptions) {
		s.Coupling = flow.Lattice
		more(s, o)
	}
}

func unchanged(*joint.Sampler, *train.ResidualOptions) {}

var (
	kept = []candidate{
		{"lattice noise alone", lattice(func(s *joint.Sampler, _ *train.ResidualOptions) { s.Objective = "none" }), 1, 0},
		{"default", unchanged, 1, 0},
		{"lattice", lattice(unchanged), 1, 0},
		{"lattice, calibrated", lattice(func(_ *joint.Sampler, o *train.ResidualOptions) { o.Calibrate = true }), 1, 0},
	}
	dropped = []candidate{
		{"lattice, λ = 0.5", lattice(func(s *joint.Sampler, _ *train.ResidualOptions) { s.Lambda = 0.5 }), 1, 0},
		{"lattice, λ = 2", lattice(func(s *joint.Sampler, _ *train.ResidualOptions) { s.Lambda = 2 }), 1, 0},
		{"lattice, linear schedule", lattice(func(s *joint.Sampler, _ *train.ResidualOptions) { s.Schedule = joint.Linear }), 1, 0},
		{"lattice, weights to the power 0.8", lattice(unchanged), 0.8, 0},
		{"lattice, 2 of 10 independent", lattice(unchanged), 1, 2},
		{"lattice, 300 epochs", lattice(func(_ *joint.Sampler, o *train.ResidualOptions) { o.Epochs = 300 }), 1, 0},
		{"lattice, 300 epochs at 2e-3, annealed", lattice(func(_ *joint.Sampler, o *train.ResidualOptions) {
			o.Epochs, o.LearningRate, o.Anneal = 300, 2e-3, true
		}), 1, 0},
	}
)

func (c candidate) draw(model flow.Model) *joint.Samples {
	s := joint.Sampler{Model: model, Settings: joint.Defaults(), Seed: 11}
	o := train.ResidualOptions{Options: train.Options{Times: 40, Seed: 12}}
	c.change(&s, &o)
	if s.N -= c.free; !s.Repels() {
		return must(s.Sample(ctx, sets))
	}
	if !o.Calibrate {
		o.CheckSets = 2
	}
	must(0, must(train.Residual(ctx, s, o)).Attach(&s))
	samples := must(s.Sample(ctx, sets))
	floats.Scale(c.power, samples.LogWeights)
	if c.free == 0 {
		return samples
	}
	s.N, s.Objective, s.Coupling, s.Seed = c.free, "none", flow.Independent, 13
	free, mixed, share := must(s.Sample(ctx, sets)), new(joint.Samples), float64(c.free)/n
	for set := range sets {
		mixed.Append(samples.Slice(set, set+1))
		mixed.Append(free.Slice(set, set+1))
	}
	for i, logWeight := range mixed.LogWeights { // The marginal is share·p + (1 − share)·p′.
		mixed.LogWeights[i] = -math.Log(share + (1-share)*math.Exp(-logWeight))
	}
	mixed.N = n
	return mixed
}

type function func(x []float32) []float64

func indicator(b bool) []float64 { return []float64{map[bool]float64{true: 1}[b]} }

// functions returns a one-hot, a smooth and a rare-event f. The last has probability 2%.
func functions(model flow.Model, reference *joint.Samples) []function {
	oneHot := func(x []float32) []float64 {
		hot := make([]float64, 10)
		if m, ok := model.Field.(*nets.Mixture); ok {
			k, _ := m.Nearest(x)
			hot[k] = 1
		} else { // a sector of the plane
			hot[int(math.Atan2(float64(x[1]), float64(x[0]))/math.Pi*5+5)%10] = 1
		}
		return hot
	}
	var second []float32
	for x := range slices.Chunk(reference.X, reference.Dim) {
		second = append(second, x[1])
	}
	slices.Sort(second)
	return []function{
		oneHot,
		func(x []float32) []float64 { return []float64{float64(x[0]) + math.Sin(2*float64(x[1]))} },
		func(x []float32) []float64 { return indicator(x[1] < second[len(second)/50]) },
	}
}

func mean(s *joint.Samples, f function) []float64 {
	sum, total := make([]float64, len(f(s.Row(0)))), 0.0
	for i := range s.Sets() * s.N {
		w := 1.0
		if s.LogWeights != nil {
			w = math.Exp(s.LogWeights[i])
		}
		floats.AddScaled(sum, w, f(s.Row(i)))
		total += w
	}
	floats.Scale(1/total, sum)
	return sum
}

func cell(s, reference *joint.Samples, f function) string {
	truth := mean(reference, f)
	variance := mean(reference, func(x []float32) []float64 { return []float64{math.Pow(floats.Distance(f(x), truth, 2), 2)} })[0]
	var ratio float64
	for set := range sets {
		ratio += math.Pow(floats.Distance(mean(s.Slice(set, set+1), f), truth, 2), 2) / (variance / n) / sets
	}
	scale := math.Sqrt(variance)
	if len(truth) > 1 {
		scale = 2
	}
	return fmt.Sprintf("%.3f, %.3f", ratio, floats.Distance(mean(s, f), truth, 1)/scale)
}

func report(name string, model flow.Model, candidates []candidate) {
	s := joint.Sampler{Model: model, Settings: joint.Defaults(), Seed: 14}
	s.Objective, s.Coupling, s.N = "none", flow.Lattice, 101
	reference := must(s.Sample(ctx, 1000))
	fs := functions(model, reference)
	for _, c := range candidates {
		samples := c.draw(model)
		fmt.Printf("| %s | %s | %s | %s | %s |\n", name, c.name, cell(samples, reference, fs[0]), cell(samples, reference, fs[1]), cell(samples, reference, fs[2]))
	}
}

func main() {
	intervals := flag.Int("intervals", 0, "measure the intervals from so many sets instead")
	repeats := flag.Int("repeats", 1000, "intervals for each f")
	only := flag.String("only", "", "part of the names of the samplers whose intervals to measure")
	verbose := flag.Bool("v", false, "print the intervals' figures for each f")
	flag.Parse()
	if *intervals > 0 {
		reportIntervals(*intervals, *repeats, *only, *verbose)
		return
	}
	fmt.Println("| Model | Sampler | One-hot | Smooth | Rare event |\n|---|---|---|---|---|")
	report("ring2", nets.Ring2().Model(), slices.Concat(kept, dropped))
	spec := nets.Ring8().Spec()
	for k := range spec.Weights {
		spec.Weights[k] = float64(k + 1)
	}
	report("ring8, weights 1 to 10", must(nets.NewMixture(spec)).Model(), kept)
	for _, path := range flag.Args() {
		report("a table", must(checkpoints.Open(path)).Model, kept)
	}
}
