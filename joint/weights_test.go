package joint_test

import (
	"math"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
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
	for _, weights := range []joint.Weighting{joint.Trajectory, joint.Fixed, joint.Likelihood} {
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

func TestWeightsOnOtherPaths(t *testing.T) {
	// The vp path does not start at exactly N(0, I), which leaves an error of about 0.003.
	for path, floor := range map[flow.Path]float64{flow.Cosine: 0, flow.VariancePreserving: 0.003} {
		a, b := twoMixtures(path, path)
		for _, weights := range []joint.Weighting{joint.Trajectory, joint.Fixed, joint.Likelihood} {
			coarse := exactError(a, b, func(s *joint.Sampler) { s.Weights, s.Steps = weights, 50 })
			fine := exactError(a, b, func(s *joint.Sampler) { s.Weights, s.Steps = weights, 200 })
			t.Logf("%s, %s: %.4f at 50 steps, %.4f at 200", path, weights, coarse, fine)
			if fine > 0.01 || fine > coarse/3.5+floor {
				t.Errorf("%s, %s: the error is %v at 50 steps and %v at 200", path, weights, coarse, fine)
			}
		}
	}
}

// The model is on a path that the sampler is not told of, and has a score of its own.
func TestWeightsFromAGivenScore(t *testing.T) {
	a, b := twoMixtures(flow.Cosine, flow.Rectified)
	score := blackBox(func(dst, x []float32, t float32) {
		s := a.Score(x, float64(t))
		dst[0], dst[1] = float32(s[0]), float32(s[1])
	})
	for _, weights := range []joint.Weighting{joint.Trajectory, joint.Fixed} {
		miss := exactError(a, b, func(s *joint.Sampler) {
			s.Model.Path, s.Model.Score, s.Weights, s.Solver = "", score, weights, flow.Midpoint
		})
		tu.Near(t, "the error of "+string(weights), miss, 0, 0.003)
	}
}

// The last step cannot evaluate t = 1, which limits RK4's weights to order 3.
func TestWeightsFollowTheSolver(t *testing.T) {
	a, b := twoMixtures("", "")
	for solver, order := range map[flow.Solver]float64{flow.Euler: 1, flow.Midpoint: 2, flow.Heun: 2, flow.RK4: 3, flow.Adams: 3} {
		for _, weights := range []joint.Weighting{joint.Trajectory, joint.Fixed, joint.Likelihood} {
			miss := func(steps int) float64 {
				return exactError(a, b, func(s *joint.Sampler) {
					s.Lambda, s.Solver, s.Weights, s.Steps, s.Shift = 0, solver, weights, steps, 1.2
				})
			}
			if got := math.Log2(miss(12) / miss(24)); got < order-0.25 {
				t.Errorf("%s, %s: the order is %.2f", solver, weights, got)
			}
		}
	}
}

func TestLikelihoodNeedsAGraph(t *testing.T) {
	s := joint.Sampler{Model: flow.Model{Field: blackBox(nil)}, Settings: joint.Defaults(), Residual: randomResidual(2), Weights: joint.Likelihood}
	tu.Refused(t, s.Check(), "black box")
}
