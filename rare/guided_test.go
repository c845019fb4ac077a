package rare

import (
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/subspace"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/samples"
)

var (
	guidedDim   = flag.Int("guided-dim", 512, "dimension of the noise in the test of the search with gradients")
	guidedSeeds = flag.Int("guided-seeds", 2, "runs of each of its cases")
)

// ridge is an event of the coordinates y along a few oblique directions.
type ridge struct {
	name   string
	rank   int
	truth  float64
	margin func(y []float64) float64
}

// in returns the identity with its gradient, and the event's margin with its own.
func (r ridge) in(dim int) (flow.Generator, Margin, MarginGradient) {
	directions, rng := make([][]float32, r.rank), rand.New(rand.NewPCG(7, 7))
	for k := range directions {
		directions[k] = make([]float32, dim)
		random.Normals(rng, directions[k])
	}
	basis, g := subspace.Span(directions), still(dim)
	g.Gradient = func(_ context.Context, dz []float32, in flow.Batch, outer func([]float32) ([]float32, error)) error {
		dx, err := outer(in.Noise)
		copy(dz, dx)
		return err
	}
	along := func(z []float32) (y []float64) {
		for _, value := range basis.Coordinates(z) {
			y = append(y, float64(value))
		}
		return y
	}
	return g, rowMargin(dim, func(z []float32) float64 { return r.margin(along(z)) }), func(_ context.Context, x []float32, _ int) ([]float32, error) {
		dx := make([]float32, len(x))
		for i := 0; i < len(x); i += dim {
			for k, slope := range fd.Gradient(nil, r.margin, along(x[i:][:dim]), nil) {
				subspace.AddScaled(dx[i:][:dim], slope, basis[k])
			}
		}
		return dx, nil
	}
}

func ridges() []ridge {
	tail := distuv.UnitNormal.Survival
	// bent returns P(y₀ > level + curvature·χ²) for some degrees of freedom.
	bent := func(level, curvature, freedom float64) float64 {
		return quad.Fixed(func(r float64) float64 {
			return 2 * r * distuv.ChiSquared{K: freedom}.Prob(r*r) * tail(level+curvature*r*r)
		}, 0, 14, 400, nil, 0)
	}
	squares := func(y []float64) float64 { return floats.Dot(y, y) }
	return []ridge{
		{"a half-space", 1, tail(4.265), func(y []float64) float64 { return y[0] - 4.265 }},
		{"two opposite pieces", 1, 2 * tail(4.42), func(y []float64) float64 { return math.Abs(y[0]) - 4.42 }},
		{"two pieces", 2, tail(4.35) + tail(4.5), func(y []float64) float64 { return max(y[0]-4.35, y[1]-4.5) }},
		{"a steep piece", 2, tail(4.3) + tail(4.6), func(y []float64) float64 { return max(y[0]-4.3, 3*(y[1]-4.6)) }},
		{"bent away in 8", 8, bent(3.75, 0.1, 7), func(y []float64) float64 { return y[0] - 3.75 - 0.1*squares(y[1:]) }},
		{"bent round in 4", 4, bent(4.9, -0.1, 3), func(y []float64) float64 { return y[0] - 4.9 + 0.1*squares(y[1:]) }},
		{"a norm of 6", 6, distuv.ChiSquared{K: 6}.Survival(33.1), func(y []float64) float64 { return squares(y) - 33.1 }},
		{"a norm of 8", 8, distuv.ChiSquared{K: 8}.Survival(37.3), func(y []float64) float64 { return squares(y) - 37.3 }},
	}
}

// With -v it prints the figures of the manual.
func TestGradientsFindEventsInManyDimensions(t *testing.T) {
	const budget = 15_000
	for _, r := range ridges() {
		t.Run(r.name, func(t *testing.T) {
			g, margin, gradient := r.in(*guidedDim)
			var squares, close, held, searched, warned float64
			runs := float64(*guidedSeeds)
			for seed := range uint64(*guidedSeeds) {
				found := tu.Must(Search(t.Context(), g, margin, Options{Gradient: gradient, Seed: seed}))
				drawn, sets := &samples.Samples{N: 10, Dim: 1}, (budget-found.Samples)/10
				var inside []bool
				s := exact.Sampler{Generator: g, N: 10, Method: found.Tilt, Seed: seed}
				tu.OK(t, s.Stream(t.Context(), 0, sets, func(batch *samples.Samples) error {
					for _, m := range tu.Must(margin(t.Context(), batch.X)) {
						inside = append(inside, m > 0)
					}
					drawn.LogWeights = append(drawn.LogWeights, batch.LogWeights...)
					return nil
				}))
				drawn.X = make([]float32, len(inside))
				p := tu.Must(estimate.Rare(drawn, inside, 10))
				miss := *p.Estimate/r.truth - 1
				squares, searched, warned = squares+miss*miss/runs, searched+float64(found.Samples)/runs, warned+float64(min(1, len(found.Warnings)))
				if math.Abs(miss) <= 0.1 {
					close++
				}
				if p.CI95[0] <= r.truth && r.truth <= p.CI95[1] {
					held++
				}
				if rank := len(found.Tilt.Basis); rank < r.rank || rank > r.rank+2 {
					t.Errorf("the subspace has %d directions", rank)
				}
			}
			t.Logf("p %.2g: search %.0f, error %.1f%%, within 10%% %v, held %v and warned %v of %v", r.truth, searched, 100*math.Sqrt(squares), close, held, warned, runs)
			tu.Near(t, "the relative error", math.Sqrt(squares), 0, 0.1)
		})
	}
}

func TestABlackBoxIsSearchedInASubspace(t *testing.T) {
	const dim = 2 * 48 * 48
	g, margin := still(dim), rowMargin(dim, func(z []float32) float64 { return oblique(z[:48*48], 30) - 4 })
	_, err := Search(t.Context(), g, margin, Options{})
	tu.Refused(t, err, "--subspace")

	bright := make([]float32, dim)
	for j := range 48 * 48 {
		bright[j] = 3
	}
	given := tu.Must(Search(t.Context(), g, margin, Options{Subspace: [][]float32{bright, bright}}))
	g.NoiseShape = []int{2, 48, 48}
	low := tu.Must(Search(t.Context(), g, margin, Options{}))
	for _, found := range []*Result{given, low} {
		tu.Near(t, "the probability", found.Probability/distuv.UnitNormal.Survival(4), 1, 0.25)
	}
	if len(given.Tilt.Basis) != 1 || len(low.Tilt.Basis) != 2*11*11 {
		t.Errorf("the ranks are %d and %d", len(given.Tilt.Basis), len(low.Tilt.Basis))
	}
}

func TestAScreenLeavesNoBiasWhateverItsPreview(t *testing.T) {
	tilt := &exact.Tilt{Components: []exact.TiltComponent{{Share: 1, Mean: []float32{3, 0}, Along: 1, Across: 1}}}
	target := &Target{dim: 2, margin: rowMargin(2, beyond(4))}
	stderrs := map[float32]float64{}
	for _, sign := range []float32{1, -1} {
		g, rough := still(2), flow.EachRow(2, 2, func(x, z []float32) { x[0] = 4 + sign*(z[0]-4) + z[1]/10 })
		g.Preview = func(float64) *flow.Generator { return &rough }
		s := exact.Sampler{Generator: g, N: 10, Method: target.Screen(tilt, checkpoints.Screen{PreviewCost: 1, Width: 0.1}, 50)}
		drawn := tu.Must(s.Sample(t.Context(), 3000))
		p := tu.Must(estimate.Rare(drawn, tu.Must(target.Inside(t.Context(), drawn.X)), 0))
		tu.Near(t, "the probability", *p.Estimate, distuv.UnitNormal.Survival(4), 4**p.StdErr)
		stderrs[sign] = *p.StdErr / *p.Estimate
	}
	// Without a screen, 30,000 samples of this tilt have a relative error of about 1.4%.
	tu.Near(t, "the error with a good preview", stderrs[1], 0, 0.008)
}
