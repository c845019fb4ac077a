package experiments

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/rare"
	"github.com/sriw-flow/sriw/train"
)

// One long run of independent trousers from fashion, with the seed 987654, and those that its classifier read as a bag.
const trousersDrawn, bagsSeen = 200_000, 69

// rareCase is an event of the experiment on rare events.
type rareCase struct {
	name    string
	sampler joint.Sampler
	margin  train.Margin
	// gradient, if set, is that of the margin.
	gradient rare.MarginGradient
	truth    float64
	counted  bool // The truth is a count, not a closed form.
	runs     int
	sets     int // of 10 final samples
}

func (l *Lab) rareCases() (cases []rareCase, err error) {
	wide, err := nets.NewMixture(nets.Modes64())
	if err != nil {
		return nil, err
	}
	for i, m := range []*nets.Mixture{nets.Ring2(), wide} {
		add := func(name string, count int, p float64, hidden bool) {
			c := tailsCase(m, count, p, hidden)
			c.name, c.runs = []string{"ring2: ", "modes64: "}[i]+name, l.size(100, 3)
			c.sampler.Steps = []int{24, 12}[i]
			cases = append(cases, c)
		}
		add("half-space of 1e-3", 1, 1e-3, false)
		add("half-space of 1e-5", 1, 1e-5, false)
		for _, count := range []int{2, 4} {
			add(fmt.Sprint(count, " pieces with or"), count, 1e-5, false)
			add(fmt.Sprint(count, " pieces, hidden"), count, 1e-5, true)
		}
	}
	coarse := cases[1]
	coarse.name, coarse.sampler.Steps = "ring2: half-space of 1e-5, in 12 steps", 12
	cases = append(cases, coarse)
	for _, p := range reliability {
		cases = append(cases, p.rareCase(l.size(40, 3)))
	}
	if l.Quick {
		return cases, nil
	}
	bags, err := bagsCase()
	return append(cases, bags), err
}

// tail is the half-space sign·x[axis] > threshold.
type tail struct {
	axis            int
	sign, threshold float64
}

// tailsCase is the union of the first of x0's upper and lower tails and x1's, each with an equal part of p.
func tailsCase(m *nets.Mixture, count int, p float64, hidden bool) rareCase {
	spec, tails := m.Spec(), []tail{{0, 1, 0}, {0, -1, 0}, {1, 1, 0}, {1, -1, 0}}[:count]
	for k := range tails {
		for step := 64.0; step > 1e-9; step /= 2 { // bisection
			tails[k].threshold += math.Copysign(step, inTails(spec, tails[k:k+1])-p/float64(count))
		}
	}
	s := joint.Sampler{Model: m.Model(), Settings: joint.Defaults().WithoutPush()}
	s.Solver = flow.RK4
	margin := func(_ context.Context, states []float32) (margins []float64, _ error) {
		row := make([]float64, count)
		for x := range slices.Chunk(states, m.Dim()) {
			for k, t := range tails {
				row[k] = t.sign*float64(x[t.axis]) - t.threshold
			}
			if hidden {
				margins = append(margins, slices.Max(row))
			} else {
				margins = append(margins, row...)
			}
		}
		return margins, nil
	}
	return rareCase{sampler: s, margin: margin, truth: inTails(spec, tails), sets: 300}
}

// inTails returns the probability of a union of tails. Within a mode, the two axes are independent.
func inTails(spec nets.MixtureSpec, tails []tail) (p float64) {
	for k, weight := range spec.Weights {
		var out [2]float64
		for _, t := range tails {
			out[t.axis] += distuv.UnitNormal.CDF((t.sign*spec.Means[k][t.axis] - t.threshold) / math.Sqrt(spec.Variances[k][t.axis]))
		}
		p += weight * (out[0] + out[1] - out[0]*out[1])
	}
	return p / floats.Sum(spec.Weights)
}

// bagsCase is a trouser that the classifier reads as a bag. The margin is the bag's lead in log probability.
func bagsCase() (rareCase, error) {
	const classes, bag = 10, 8
	fashion, err := checkpoints.Open("fashion")
	if err != nil {
		return rareCase{}, err
	}
	m, err := fashion.Given(flow.Prompt{Condition: "trouser"})
	if err != nil {
		return rareCase{}, err
	}
	s := joint.Sampler{Model: m, Settings: joint.Defaults().WithoutPush()}
	s.Steps = 28
	margin := func(ctx context.Context, states []float32) (margins []float64, err error) {
		probabilities, err := m.Classify(ctx, states)
		if err != nil {
			return nil, err
		}
		for p := range slices.Chunk(probabilities, classes) {
			margins = append(margins, math.Log(float64(p[bag])/float64(max(slices.Max(p[:bag]), p[bag+1]))))
		}
		return margins, nil
	}
	return rareCase{
		name: "fashion: a trouser read as a bag", sampler: s, margin: margin,
		truth: float64(bagsSeen) / trousersDrawn, counted: true, runs: 10, sets: 1200,
	}, nil
}
