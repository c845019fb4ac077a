package joint_test

import (
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

func unchanged(p joint.Push) *graph.Node { return p.G }

func TestOwnStepsInPlainOpsMatchTheNamedOnes(t *testing.T) {
	s := sampler(nets.Ring8())
	s.SR, s.Lambda, s.Steps = joint.Soft, 0.5, 5
	want := tu.Must(s.Sample(ctx, 3))
	s.SR, s.Regularizer = "mine", func(p joint.Push) *graph.Node {
		against := p.G.Mul(p.S).Sum(2).Neg().AtLeast(0).Div(p.S.Square().Sum(2))
		return p.G.Add(against.Mul(p.T).Reshape(-1, s.N, 1).Mul(p.S))
	}
	tu.Close(t, tu.Must(s.Sample(ctx, 3)).X, want.X, 1e-3)
	s.Schedule, s.Scaling = "mine", func(p joint.Push) *graph.Node {
		return p.G.Div(p.Norm).Mul(p.V.Norm(1)).Mul(p.T.Affine(-1, 1).Sqrt()).Scale(p.Lambda)
	}
	tu.Close(t, tu.Must(s.Sample(ctx, 3)).X, want.X, 1e-3)
	if checkpoints.Pretrained(joint.Sampler{Model: nets.Ring2().Model(), Settings: s.Settings}) != nil {
		t.Error("the embedded residual serves another push")
	}
}

func TestPushIgnoresTheSizeOfTheObjective(t *testing.T) {
	s := sampler(nets.Ring8())
	s.Steps = 5
	want := tu.Must(s.Sample(ctx, 3))
	for _, size := range []float64{1e-28, 1e28} {
		s.Diversity = func(s joint.Sets) *graph.Node { return s.K.Log1mExp().Sum(1).Scale(size) }
		tu.Close(t, tu.Must(s.Sample(ctx, 3)).X, want.X, 1e-3)
	}
}

// On a line, hard SR cancels a push away from the mode, and what rounding leaves must not be scaled up.
func TestCancelledPushIsZero(t *testing.T) {
	s := joint.Sampler{Settings: joint.Defaults(), Noise: []float32{-0.7, 1.3, -0.31, 0.9, 1.7, -1.1}}
	s.Model.Field, s.N = flow.FromGraph(1, func(x, _ *graph.Node) *graph.Node { return x.Scale(-0.3) }), 2
	got := tu.Must(s.Sample(ctx, 3))
	s.Objective = "none"
	tu.Close(t, got.X, tu.Must(s.Sample(ctx, 3)).X, 0)
}

func TestBadOwnSteps(t *testing.T) {
	norm := func(p joint.Push) *graph.Node { return p.Norm }
	root := func(p joint.Push) *graph.Node { return p.G.Sqrt() }
	for words, change := range map[string]func(s *joint.Sampler){
		"set SR to one":                     func(s *joint.Sampler) { s.Regularizer = unchanged },
		"set Schedule to one":               func(s *joint.Sampler) { s.Scaling = unchanged },
		"log-barrier is not finite":         func(s *joint.Sampler) { s.FeatureMap = (*graph.Node).Sqrt },
		"regularizer gave shape":            func(s *joint.Sampler) { s.SR, s.Regularizer = "mine", norm },
		"scaling gave shape":                func(s *joint.Sampler) { s.Schedule, s.Scaling = "mine", norm },
		"regularization mine is not finite": func(s *joint.Sampler) { s.SR, s.Regularizer = "mine", root },
		"scaling mine is not finite":        func(s *joint.Sampler) { s.Schedule, s.Scaling = "mine", root },
	} {
		s := sampler(nets.Ring2())
		change(&s)
		_, err := s.Sample(ctx, 1)
		tu.Refused(t, err, words)
	}
}
