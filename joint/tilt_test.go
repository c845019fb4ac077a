package joint_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

func tilted() joint.Sampler {
	s := joint.Sampler{Model: nets.Ring2().Model(), Settings: joint.Defaults().WithoutPush(), Seed: 3}
	s.Steps = 4
	dim := s.Model.Field.Dim()
	mean := func(x ...float32) []float32 { return append(x, make([]float32, dim-len(x))...) }
	s.Tilt = &joint.Tilt{Components: []joint.TiltComponent{
		{Share: 0.6, Mean: mean(4, 0.5), Along: 0.6, Across: 1.1},
		{Share: 0.3, Mean: mean(-1, 1), Along: 1.5, Across: 0.9},
		{Share: 0.1, Mean: mean(), Along: 5, Across: 1.5},
	}}
	return s
}

func TestTiltedNoiseIsUnbiasedUnderEveryCoupling(t *testing.T) {
	s := tilted()
	for _, s.Coupling = range []flow.Coupling{flow.Independent, flow.Antithetic, flow.Lattice, flow.Sobol, flow.Simplex} {
		const sets = 2000
		ones, tails := make([]float64, sets), make([]float64, sets)
		for set := range sets {
			z, logWeights := s.Tilt.Noise(s.Settings, 1, set)
			for i, logWeight := range logWeights {
				if logWeight > math.Log(10)+1e-12 {
					t.Fatalf("a weight is %v", math.Exp(logWeight))
				}
				ones[set] += math.Exp(logWeight) / 10
				if z[i*s.Tilt.Dim()] > 4 {
					tails[set] += math.Exp(logWeight) / 10 / (math.Erfc(4/math.Sqrt2) / 2)
				}
			}
		}
		tu.Near(t, string(s.Coupling)+" weights", stat.Mean(ones, nil), 1, 0.03)
		tu.Near(t, string(s.Coupling)+" tail", stat.Mean(tails, nil), 1, 0.07)
	}
}

func TestTiltWeightByHand(t *testing.T) {
	q := joint.Tilt{Components: []joint.TiltComponent{{Share: 1, Mean: []float32{0, 2}, Along: 0.5, Across: 4}}}
	ratio := math.Exp((1+9-4-1.0/16)/2) / (0.5 * 4)
	tu.Near(t, "log w", q.LogWeight([]float32{1, 3}), -math.Log(0.1+0.9*ratio), 1e-12)
}

func TestATiltedSetDependsOnlyOnItsSeedAndIndex(t *testing.T) {
	s := tilted()
	s.Trace = 7
	all, shard := tu.Must(s.Sample(t.Context(), 7)), new(joint.Samples)
	s.Threads, s.Trace = 1, 0
	tu.OK(t, s.Stream(t.Context(), 5, 2, func(more *joint.Samples) error { shard.Append(more); return nil }))
	tu.Close(t, shard.X, all.Slice(5, 7).X, 0)
	tu.Close(t, shard.LogWeights, all.Slice(5, 7).LogWeights, 0)

	z, logWeights := s.Tilt.Noise(s.Settings, s.Seed, 6)
	tu.Close(t, z, all.Trajectory[0][6*len(z):], 0)
	tu.Close(t, logWeights, all.Slice(6, 7).LogWeights, 0)
	for i, row := range slices.Collect(slices.Chunk(z, all.Dim)) {
		tu.Near(t, "log w", logWeights[i], s.Tilt.LogWeight(row), 0)
	}
}

func TestMistakesWithATilt(t *testing.T) {
	for words, spoil := range map[string]func(*joint.Sampler){
		"without a push":   func(s *joint.Sampler) { s.Objective = "dpp" },
		"one of them":      func(s *joint.Sampler) { s.Settings = s.WithPool(32) },
		"no other weights": func(s *joint.Sampler) { s.Weights = joint.Trajectory },
		"its own noise":    func(s *joint.Sampler) { s.Noise = []float32{0} },
		"components":       func(s *joint.Sampler) { s.Tilt = new(joint.Tilt) },
		"sum to 1":         func(s *joint.Sampler) { s.Tilt.Components[0].Share = 0.5 },
		"one dimension":    func(s *joint.Sampler) { s.Tilt.Components[1].Mean = nil },
		"scale along":      func(s *joint.Sampler) { s.Tilt.Components[0].Along = 0 },
		"tilt's mean":      func(s *joint.Sampler) { s.Tilt.Components[0].Mean[0] = float32(math.NaN()) },
		"has dimension 1": func(s *joint.Sampler) {
			s.Tilt.Components = []joint.TiltComponent{{Share: 1, Mean: []float32{1}, Along: 1, Across: 1}}
		},
	} {
		s := tilted()
		spoil(&s)
		tu.Refused(t, s.Check(), words)
	}
}
