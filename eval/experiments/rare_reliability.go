package experiments

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/joint"
)

// problem is a public problem of structural reliability, on standard normal inputs u. The RP numbers are
// those of the TNO challenge. The probabilities are our own quadrature, since some published ones are off by up to 7%.
type problem struct {
	name   string
	dim    int
	truth  float64
	margin func(u []float64) float64
	// slope, if set, is the margin's derivative by u[i].
	slope func(u []float64, i int) float64
}

var reliability = []problem{
	{"RP31", 2, 3.22668e-3, func(u []float64) float64 { return u[1] - 2 - 256*math.Pow(u[0], 4) }, nil},
	{"RP111", 2, 8.03509e-7, func(u []float64) float64 { return math.Abs(u[0]*u[1]) - 12.5 }, nil},
	{"four-branch", 2, 2.22280e-3, func(u []float64) float64 {
		gap := u[0] - u[1]
		return max(math.Abs(diagonal(u))-3-0.1*gap*gap, math.Abs(gap)-7/math.Sqrt2)
	}, nil},
	{"RP107", 10, 2.86652e-7, func(u []float64) float64 { return diagonal(u) - 5 }, nil},
	{"RP54", 20, 9.90603e-4, func(u []float64) (sum float64) {
		for _, x := range u {
			sum += math.Log(distuv.UnitNormal.CDF(-x))
		}
		return 8.951 + sum
	}, nil},
	{"RP63", 100, 3.76944e-4, func(u []float64) float64 { return 4.5 + u[0] - 0.1*floats.Dot(u[1:], u[1:]) },
		func(u []float64, i int) float64 { return []float64{1, -0.2 * u[i]}[min(i, 1)] }},
	{"linear", 100, 2.32629e-4, func(u []float64) float64 { return diagonal(u) - 3.5 },
		func([]float64, int) float64 { return 0.1 }},
	{"parabola", 100, 3.01631e-3, func(u []float64) float64 { return u[1] + 0.5*(u[0]-0.1)*(u[0]-0.1) - 5 },
		func(u []float64, i int) float64 { return []float64{u[0] - 0.1, 1, 0}[min(i, 2)] }},
}

// diagonal returns the distance of u along (1, 1, …).
func diagonal(u []float64) float64 { return floats.Sum(u) / math.Sqrt(float64(len(u))) }

// rareCase poses the problem on a generator whose samples are its noise.
func (p problem) rareCase(runs int) rareCase {
	g := flow.EachRow(p.dim, p.dim, func(x, z []float32) { copy(x, z) })
	c := rareCase{name: "reliability: " + p.name, truth: p.truth, runs: runs, sets: 300}
	c.sampler = joint.Sampler{Model: flow.Model{Name: p.name, Generator: &g}, Settings: joint.Defaults().WithoutPush()}
	c.margin = func(_ context.Context, states []float32) (margins []float64, _ error) {
		for _, u := range p.rows(states) {
			margins = append(margins, p.margin(u))
		}
		return margins, nil
	}
	if p.slope == nil {
		return c
	}
	g.Gradient = func(_ context.Context, dz []float32, in flow.Batch, outer func([]float32) ([]float32, error)) error {
		dx, err := outer(slices.Clone(in.Noise))
		copy(dz, dx)
		return err
	}
	c.gradient = func(_ context.Context, states []float32, _ int) (dx []float32, _ error) {
		for _, u := range p.rows(states) {
			for i := range u {
				dx = append(dx, float32(p.slope(u, i)))
			}
		}
		return dx, nil
	}
	return c
}

func (p problem) rows(states []float32) [][]float64 {
	wide := make([]float64, len(states))
	for i, x := range states {
		wide[i] = float64(x)
	}
	return slices.Collect(slices.Chunk(wide, p.dim))
}
