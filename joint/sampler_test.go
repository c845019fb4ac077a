package joint_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/divergence"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

var ctx = context.Background()

func sampler(m *nets.Mixture) joint.Sampler {
	return joint.Sampler{Model: m.Model(), Settings: joint.Defaults()}
}

func Example() {
	s := joint.Sampler{Model: nets.Ring2().Model(), Settings: joint.Defaults()}
	samples, _ := s.Sample(context.Background(), 3)
	fmt.Println(samples.Sets(), "sets of", samples.N, "in dimension", len(samples.At(0, 0)))
	// Output: 3 sets of 10 in dimension 2
}

// golden.json holds runs of a float64 PyTorch statement of the method.
func TestGolden(t *testing.T) {
	var cases []struct {
		Model, Objective string
		SR               joint.SR
		Steps, Order     int
		Lambda           float64
		Noise, Samples   [][][]float32
	}
	tu.OK(t, json.Unmarshal(tu.Must(os.ReadFile("testdata/golden.json")), &cases))
	if len(cases) != 50 {
		t.Fatalf("found %d cases", len(cases))
	}
	flat := func(x [][][]float32) []float32 { return slices.Concat(slices.Concat(x...)...) }
	tu.EachKernel(t, func(t *testing.T) {
		for _, c := range cases {
			t.Run(fmt.Sprint(c.Model, "/", c.Objective, "/", c.SR), func(t *testing.T) {
				s := sampler(map[string]func() *nets.Mixture{"ring2": nets.Ring2, "ring8": nets.Ring8}[c.Model]())
				s.Objective, s.SR, s.Steps, s.Order, s.Lambda = c.Objective, c.SR, c.Steps, c.Order, c.Lambda
				s.N, s.Noise, s.QualityRadius, s.QualityFloor = len(c.Noise[0]), flat(c.Noise), 0, 0
				tolerance := 1e-3
				if c.Objective == "chebyshev" {
					tolerance = 1e-2
				}
				tu.Close(t, tu.Must(s.Sample(ctx, len(c.Noise))).X, flat(c.Samples), tolerance)
			})
		}
	})
}

// randomResidual has no zero layer, so that weights exercise all of it.
func randomResidual(dim int) *nets.FiLM {
	r := tu.Must(nets.NewFiLM(nets.ResidualSize(dim), 1))
	for i, p := range r.Parameters() {
		for j, x := range tu.Normals(uint64(i), len(p.Data)) {
			p.Data[j] += x / 100
		}
	}
	return r
}

func TestSetsDependOnlyOnSeedAndIndex(t *testing.T) {
	for _, objective := range joint.ObjectiveNames() {
		s := sampler(nets.Ring8())
		s.Objective, s.Steps, s.Threads, s.Residual = objective, 5, 1, randomResidual(8)
		s.Divergence = divergence.Options{Method: divergence.Hutchinson, Probes: 2}
		all := tu.Must(s.Sample(ctx, 141))
		s.Threads = 2
		again := tu.Must(s.Sample(ctx, 141))
		tu.Close(t, again.X, all.X, 0)
		tu.Close(t, again.LogWeights, all.LogWeights, 0)
		tu.OK(t, s.Stream(ctx, 137, 1, func(one *joint.Samples) error {
			tu.Close(t, one.X, all.Slice(137, 138).X, 0)
			tu.Close(t, one.LogWeights, all.Slice(137, 138).LogWeights, 0)
			return nil
		}))
		s.Seed = 1
		if slices.Equal(tu.Must(s.Sample(ctx, 1)).X, all.Slice(0, 1).X) {
			t.Error("the seed changes nothing")
		}
	}
}

func TestDegenerateSetsStayFinite(t *testing.T) {
	most := slices.Concat(slices.Repeat([]float32{0.5, -1}, 8), []float32{1, 1, -1, 0.3})
	noises := [][]float32{{0.3, 1}, {0.3, 1, -1, 2}, slices.Repeat([]float32{0.5, -1}, 10), most, {0, 0, 1, 1, -1, 2}, {1, 1, 1, 1, 0, 2, -1, 0}, make([]float32, 6)}
	still := flow.Model{Field: flow.FromGraph(2, func(x, _ *graph.Node) *graph.Node { return x })}
	for _, model := range []flow.Model{nets.Ring2().Model(), still} {
		for _, objective := range joint.ObjectiveNames() {
			for _, noise := range noises {
				s := joint.Sampler{Model: model, Settings: joint.Defaults(), Noise: noise, Residual: randomResidual(2)}
				s.Objective, s.N, s.Steps = objective, len(noise)/2, 10
				if _, err := s.Sample(ctx, 1); err != nil { // Sample refuses results that are not finite.
					t.Errorf("%s from %v: %v", objective, noise, err)
				}
			}
		}
	}
}

// blackBox is a field without a graph.
type blackBox func(dst, x []float32, t float32)

func (blackBox) Dim() int { return 2 }

func (f blackBox) Velocity(_ context.Context, dst, x, t []float32) error {
	for i, at := range t {
		f(dst[2*i:][:2], x[2*i:][:2], at)
	}
	return nil
}

func TestAnyNumberOfStepsAndAnySolver(t *testing.T) {
	constant := blackBox(func(dst, _ []float32, at float32) {
		if dst[0], dst[1] = 1, 0; at < 0 || at > 1 {
			t.Errorf("the field was asked at t = %v", at)
		}
	})
	for _, solver := range []flow.Solver{flow.Euler, flow.Midpoint, flow.Heun, flow.RK4, flow.Adams} {
		for _, steps := range []int{1, 3, 7, 49, 10000} {
			if steps > 100 && solver != flow.Heun {
				continue
			}
			s := sampler(nets.Ring2())
			s.N, s.Steps, s.Solver, s.Residual = 3, steps, solver, randomResidual(2)
			tu.Must(s.Sample(ctx, 1))
			s.Model.Field, s.Residual, s.N, s.Noise = constant, nil, 1, []float32{0, 0}
			tu.Close(t, tu.Must(s.Sample(ctx, 1)).X, []float32{1, 0}, 1e-7*float64(steps+1))
		}
	}
}

func TestFieldThatIsNotFinite(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1)} {
		s := joint.Sampler{Settings: joint.Defaults(), Noise: make([]float32, 600)}
		s.Noise[2*23] = 7
		s.Model.Field = blackBox(func(dst, x []float32, t float32) {
			if clear(dst); x[0] == 7 && t > 0.045 {
				dst[1] = float32(bad)
			}
		})
		_, err := s.Sample(ctx, 30)
		tu.Refused(t, err, "step 5", "sample 3 of set 2", fmt.Sprint(bad))
	}
}

func TestBadSettings(t *testing.T) {
	for words, change := range map[string]func(s *joint.Sampler){
		"steps is 0":               func(s *joint.Sampler) { s.Steps = 0 },
		"limit of 1024":            func(s *joint.Sampler) { s.N = 1000000 },
		"lambda is NaN":            func(s *joint.Sampler) { s.Lambda = math.NaN() },
		"did you mean dpp?":        func(s *joint.Sampler) { s.Objective = "dp" },
		"off, soft, hard":          func(s *joint.Sampler) { s.SR = "" },
		"from 1 to 0":              func(s *joint.Sampler) { s.Grid = flow.Grid{1, 0.5, 0} },
		"0.5 follows 0.5":          func(s *joint.Sampler) { s.Grid = flow.Grid{0, 0.5, 0.5, 1} },
		"0.2 follows 0.5":          func(s *joint.Sampler) { s.Grid = flow.Grid{0, 0.5, 0.2, 1} },
		"residual has dimension 3": func(s *joint.Sampler) { s.Residual = randomResidual(3) },
		"no model":                 func(s *joint.Sampler) { s.Model = flow.Model{} },
		"noise has 3 values":       func(s *joint.Sampler) { s.Noise = make([]float32, 3) },
		"states with channels":     func(s *joint.Sampler) { s.Features = "spatial-mean" },
		"one value for each":       func(s *joint.Sampler) { s.Diversity = func(s joint.Sets) *graph.Node { return s.K } },
	} {
		s := sampler(nets.Ring2())
		change(&s)
		_, err := s.Sample(ctx, 1)
		tu.Refused(t, err, words)
	}
}

func TestCancelling(t *testing.T) {
	stopped, stop := context.WithCancel(ctx)
	err := sampler(nets.Ring2()).Stream(stopped, 0, 100_000_000, func(*joint.Samples) error { stop(); return nil })
	tu.Refused(t, err, "canceled")
}

func BenchmarkRing8(b *testing.B) {
	for _, objective := range []string{"none", "log-barrier", "dpp", "harmonic-dpp"} {
		b.Run(objective, func(b *testing.B) {
			s := sampler(nets.Ring8())
			s.Objective = objective
			for b.Loop() {
				tu.Must(s.Sample(ctx, 10000))
			}
		})
	}
}

func BenchmarkWeightedRing2(b *testing.B) {
	s := sampler(nets.Ring2())
	s.Residual = randomResidual(2)
	for b.Loop() {
		tu.Must(s.Sample(ctx, 1000))
	}
}

func BenchmarkMLP(b *testing.B) {
	mlp := tu.Must(nets.NewMLP(nets.MLPSize{PerceptronSize: nets.PerceptronSize{Widths: []int{9, 512, 512, 512, 8}, Activation: "silu"}}, 0))
	s := joint.Sampler{Model: flow.Model{Field: mlp}, Settings: joint.Defaults()}
	for b.Loop() {
		tu.Must(s.Sample(ctx, 100))
	}
}
