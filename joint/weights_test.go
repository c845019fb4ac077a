package joint_test

import (
	"math"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

func twoMixtures(pathA, pathB flow.Path) (a, b *nets.Mixture) {
	a = tu.Must(nets.NewMixture(nets.MixtureSpec{Weights: []float64{0.7, 0.3}, Path: pathA,
		Means: [][]float64{{-1, 0}, {1, 0}}, Variances: [][]float64{{0.25, 0.25}, {0.25, 0.25}}}))
	b = tu.Must(nets.NewMixture(nets.MixtureSpec{Weights: []float64{0.4, 0.6}, Path: pathB,
		Means: [][]float64{{-1, 0.25}, {1, 0}}, Variances: [][]float64{{0.36, 0.36}, {0.36, 0.36}}}))
	return a, b
}

// exactError is the mean absolute error of log w when v flows to a and v + r
// to b. Whatever the push, the truth is log p_a − log p_b.
func exactError(a, b *nets.Mixture, change func(s *joint.Sampler)) float64 {
	s := sampler(a)
	s.Residual = flow.FromGraph(2, func(x, t *graph.Node) *graph.Node { return b.Graph(x, t).Sub(a.Graph(x, t)) })
	change(&s)
	samples := tu.Must(s.Sample(ctx, 40))
	var sum float64
	for i, got := range samples.LogWeights {
		sum += math.Abs(got - (a.LogDensity(samples.Row(i), 1) - b.LogDensity(samples.Row(i), 1)))
	}
	return sum / float64(len(samples.LogWeights))
}

func TestWeightsConvergeToTheExactRatio(t *testing.T) {
	a, b := twoMixtures("", "")
	for _, weights := range []joint.Weighting{joint.Trajectory, joint.Fixed} {
		coarse := exactError(a, b, func(s *joint.Sampler) { s.Weights = weights })
		fine := exactError(a, b, func(s *joint.Sampler) { s.Weights, s.Steps = weights, 400 })
		t.Logf("%s: %.4f at 100 steps, %.4f at 400", weights, coarse, fine)
		if coarse > 0.012 || fine > coarse/3.5 {
			t.Errorf("%s: the error is %v at 100 steps and %v at 400", weights, coarse, fine)
		}
	}
}

func TestUntrainedResidualGivesWeightOne(t *testing.T) {
	s := sampler(nets.Ring2())
	s.Residual = tu.Must(nets.NewFiLM(nets.ResidualSize(2), 0))
	tu.Close(t, tu.Must(s.Sample(ctx, 1)).LogWeights, make([]float64, 10), 1e-12)
}
