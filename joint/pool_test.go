package joint_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

var poolSets = flag.Int("pool-sets", 1500, "sets behind the test of a pool's bias")

func pooled(m *nets.Mixture, size int) joint.Sampler {
	return joint.Sampler{Model: m.Model(), Settings: joint.Defaults().WithPool(size)}
}

func ExampleSettings_WithPool() {
	s := joint.Sampler{Model: nets.Ring8().Model(), Settings: joint.Defaults().WithPool(32)}
	samples, _ := s.Sample(context.Background(), 1)
	var total float64
	for _, logWeight := range samples.LogWeights {
		total += math.Exp(logWeight)
	}
	fmt.Printf("%d samples, with weights that sum to %.4f", samples.N, total)
	// Output: 10 samples, with weights that sum to 10.0000
}

// modeShares returns, for each mode, its weighted share of each set. A sample counts
// for each mode by its posterior probability, whose expectation is the mode's weight.
func modeShares(m *nets.Mixture, s *joint.Samples) [][]float64 {
	modes := len(m.Spec().Means)
	shares := slices.Collect(slices.Chunk(make([]float64, modes*s.Sets()), s.Sets()))
	posteriors := tu.Must(m.Model().Classify(ctx, s.X))
	for row, logWeight := range s.LogWeights {
		for mode, p := range posteriors[row*modes:][:modes] {
			shares[mode][row/s.N] += float64(p) * math.Exp(logWeight) / float64(s.N)
		}
	}
	return shares
}

func TestPoolsAreUnbiasedWhateverGuidesThem(t *testing.T) {
	m := nets.Ring2()
	guides := map[string]joint.Guide{
		"none":     nil,
		"constant": func(_ context.Context, x []float32) ([]float32, error) { return make([]float32, len(x)), nil },
		"misleading": func(_ context.Context, x []float32) ([]float32, error) {
			features := slices.Clone(x)
			slices.Reverse(features) // Each candidate gets another's preview.
			return features, nil
		},
	}
	for name, guide := range guides {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := pooled(m, 32)
			s.Guide, s.Solver, s.Steps = guide, flow.RK4, 24 // The solver's own bias is then too small to see.
			shares := modeShares(m, tu.Must(s.Sample(ctx, *poolSets)))
			var ours, independent, total float64
			for mode, p := range m.Spec().Weights {
				mean, variance := stat.MeanVariance(shares[mode], nil)
				t.Logf("mode %d: %.5f for %.5f, %.1f standard errors", mode, mean, p, (mean-p)/math.Sqrt(variance/float64(*poolSets)))
				tu.Near(t, "a mode's share", mean, p, 4*math.Sqrt(variance/float64(*poolSets)))
				ours, independent, total = ours+variance, independent+p*(1-p)/10, total+mean
			}
			tu.Near(t, "the mean weight", total, 1, 1e-6)
			if guide == nil && ours > 0.18*independent {
				t.Errorf("the error is %.3f of independent sampling's", ours/independent)
			}
		})
	}
}

func TestAPooledSetDependsOnlyOnSeedAndIndex(t *testing.T) {
	s := pooled(nets.Ring8(), 37)
	s.Steps, s.Features = 12, "classes"
	all := tu.Must(s.Sample(ctx, 150))
	s.Threads = 1
	tu.OK(t, s.Stream(ctx, 141, 1, func(one *joint.Samples) error {
		tu.Close(t, one.X, all.Slice(141, 142).X, 0)
		tu.Close(t, one.LogWeights, all.Slice(141, 142).LogWeights, 0)
		return nil
	}))
}

func TestAPoolFinishesItsOwnCandidates(t *testing.T) {
	s := pooled(nets.Three(), 12)
	s.N, s.Steps, s.PreviewSteps, s.Trace, s.Noise = 5, 6, 6, 2, tu.Normals(1, 2*12*2)
	got := tu.Must(s.Sample(ctx, 2))
	every := sampler(nets.Three())
	every.N, every.Steps, every.Objective, every.Noise = 12, 6, "none", s.Noise
	want := tu.Must(every.Sample(ctx, 2))
	for set, pool := range got.Pools {
		tu.Close(t, pool.Previews, want.Slice(set, set+1).X, 1e-5)
		for h, candidate := range pool.Chosen {
			tu.Close(t, got.At(set, h), want.At(set, candidate), 0)
		}
	}
	tu.Near(t, "the pools", float64(len(got.Pools)), 2, 0)
	tu.Near(t, "the evaluations", s.Evaluations(), 5*6+12*6, 0)
}

func TestPreviewsAreOfSecondOrder(t *testing.T) {
	gap := func(steps int) (sum float64) {
		s := pooled(tu.Must(nets.NewMixture(nets.MixtureSpec{Means: [][]float64{{3}}, Variances: [][]float64{{4}}})), 10)
		s.Shift, s.Steps, s.PreviewSteps, s.Trace, s.Noise = 2, 400, steps, 1, tu.Normals(1, 10)
		for i, x := range tu.Must(s.Sample(ctx, 1)).Pools[0].Previews {
			sum += math.Abs(float64(x - 3 - 2*s.Noise[i]))
		}
		return sum
	}
	tu.Near(t, "the order", math.Log2(gap(40)/gap(80)), 2, 0.25)
}

func TestMistakesWithAPool(t *testing.T) {
	guide := func(features []float32, err error) func(*joint.Sampler) {
		return func(s *joint.Sampler) {
			s.Guide = func(context.Context, []float32) ([]float32, error) { return features, err }
		}
	}
	for words, change := range map[string]func(*joint.Sampler){
		"too small to choose 10":  func(s *joint.Sampler) { s.Pool = 9 },
		"the limit of 4096":       func(s *joint.Sampler) { s.Pool = 5000 },
		"only without a push":     func(s *joint.Sampler) { s.Objective = "dpp" },
		"takes no residual":       func(s *joint.Sampler) { s.Residual = nets.Three() },
		"the spread is 2":         func(s *joint.Sampler) { s.Spread = 2 },
		"need a pool":             func(s *joint.Sampler) { s.Pool, s.PreviewSteps = 0, 3 },
		"is neither":              func(s *joint.Sampler) { s.Features, s.Model.Classify = "classes", nil },
		"3 features for 32":       guide(make([]float32, 3), nil),
		"NaN for candidate 0":     guide(slices.Repeat([]float32{float32(math.NaN())}, 32), nil),
		"set 0: the rater is out": guide(nil, errors.New("the rater is out")),
	} {
		s := pooled(nets.Three(), 32)
		change(&s)
		_, err := s.Sample(ctx, 1)
		tu.Refused(t, err, words)
	}
}
