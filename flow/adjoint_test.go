package flow_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/testing/gradients"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/nets"
)

// opaque hides a field's graph, and reversible shows only its pullback.
type (
	opaque     struct{ flow.Field }
	reversible struct{ flow.Field }
)

func (f reversible) Pullback() flow.Pullback { return flow.PullbackOf(f.Field) }

func randomFiLM(seed uint64) *nets.FiLM {
	n := tu.Must(nets.NewFiLM(nets.FiLMSize{Dim: 2, Width: 16, Layers: 2, TimeWidth: 8, Frequencies: 4}, seed))
	for i, p := range n.Parameters() {
		for j, w := range tu.Normals(100*seed+uint64(i), len(p.Data)) {
			p.Data[j] = 0.4 * w
		}
	}
	return n
}

func TestGradientsOfEachSolverAndPreview(t *testing.T) {
	mixture := tu.Must(nets.NewMixture(nets.MixtureSpec{Means: [][]float64{{1, 0.5}, {-1, 0}}, Variances: [][]float64{{0.5, 1}, {1, 0.3}}}))
	grids := []flow.Grid{flow.Uniform(1), flow.Uniform(5).Shifted(0.5), {0, 0.01, 0.5, 0.6, 1}, flow.Uniform(70)}
	for name, field := range map[string]flow.Field{"mixture": mixture, "film": randomFiLM(1)} {
		for _, solver := range []flow.Solver{flow.Euler, flow.Midpoint, flow.Heun, flow.RK4, flow.Adams} {
			t.Run(name+"/"+string(solver), func(t *testing.T) {
				for _, grid := range grids {
					g := flow.Integrate(field, solver, grid)
					gradients.Check(t, g, nil)
					gradients.Check(t, *g.Cheaper(3), nil)
				}
			})
		}
	}
}

func TestGradientsPassThroughConventionsAndGuidance(t *testing.T) {
	conditional, free := randomFiLM(1), randomFiLM(2)
	for _, c := range []flow.Conventions{
		{}, {FlipTime: true, TimeScale: 2}, {Predicts: flow.PredictsData}, {Predicts: flow.PredictsV, Path: flow.Cosine},
		{SourceScale: 2}, {Path: flow.DDPMLinear, Predicts: flow.PredictsV}, {Path: flow.DDPMCosine, Predicts: flow.PredictsData},
	} {
		tu.OK(t, c.Check())
		integrated := func(a, b flow.Field) flow.Generator {
			return flow.Integrate(c.Field(flow.Guide(a, b, 1.5)), flow.Euler, flow.Uniform(4))
		}
		gradients.Check(t, integrated(conditional, free), nil)
		gradients.Check(t, integrated(reversible{conditional}, reversible{free}), nil)
		if g := integrated(conditional, opaque{free}); g.Gradient != nil || g.Cheaper(2).Gradient != nil {
			t.Errorf("under %+v, a black box has a gradient", c)
		}
	}
}

func TestGradientsOfManyRowsAtOnce(t *testing.T) {
	// Under v = −x, four steps of Euler multiply by (3/4)⁴, and the gradient of |x|²/2 is z times the square of that.
	g := flow.Integrate(flow.FromGraph(2, func(x, _ *graph.Node) *graph.Node { return x.Neg() }), flow.Euler, flow.Uniform(4))
	var group sync.WaitGroup
	for seed := range uint64(4) {
		group.Go(func() {
			z, dz := tu.Normals(seed, 2*600), make([]float32, 2*600)
			if err := g.Gradient(ctx, dz, flow.Batch{Noise: z}, func(x []float32) ([]float32, error) { return x, nil }); err != nil {
				t.Error(err)
			}
			for i := range z {
				if want := math.Pow(0.75, 8) * float64(z[i]); math.Abs(float64(dz[i])-want) > 1e-6 {
					t.Errorf("value %d is %v, want %v", i, dz[i], want)
					return
				}
			}
		})
	}
	group.Wait()
}

func TestGradientsThatFailSayWhy(t *testing.T) {
	try := func(ctx context.Context, build func(x, t *graph.Node) *graph.Node, dx ...float32) error {
		g := flow.Integrate(flow.FromGraph(2, build), flow.Euler, flow.Uniform(2))
		return g.Gradient(ctx, make([]float32, 4), flow.Batch{Noise: []float32{1, 2, 3, 5}}, func([]float32) ([]float32, error) { return dx, nil })
	}
	plain := func(x, _ *graph.Node) *graph.Node { return x.Neg() }
	tu.Refused(t, try(ctx, plain, 1), "has 1 values")
	if err := try(ctx, plain, slices.Repeat([]float32{float32(math.NaN())}, 4)...); !errors.Is(err, flow.ErrNotFinite) {
		t.Errorf("a gradient of NaN gave %v", err)
	}
	second := func(x, _ *graph.Node) *graph.Node { return graph.Grad(x.Reshape(1, 2, 2).LogDet(0.1), x)[0] }
	err := flow.PullbackOf(flow.FromGraph(2, second))(ctx, make([]float32, 4), make([]float32, 4), []float32{2, 0, 0, 2}, []float32{0, 0})
	tu.Refused(t, err, "has no derivative")
}
