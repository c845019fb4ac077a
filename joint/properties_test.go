package joint_test

import (
	"flag"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/kernel"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// property checks f on cases from a fixed seed, unless -rapid.seed gives another.
func property(t *testing.T, f func(*rapid.T)) {
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		tu.OK(t, flag.Set("rapid.seed", "1"))
	}
	rapid.Check(t, f)
}

// anySampler takes one step, from random states at which the velocity is random too.
func anySampler(r *rapid.T) (s joint.Sampler, v []float32) {
	d, seed := rapid.SampledFrom([]int{2, 5, 130, 2100}).Draw(r, "dim"), rapid.Uint64().Draw(r, "seed")
	s.Settings = joint.Defaults()
	s.N, s.Steps = rapid.IntRange(2, 7).Draw(r, "n"), 1
	s.Objective = rapid.SampledFrom(joint.ObjectiveNames()[1:]).Draw(r, "objective")
	s.Noise, v = tu.Normals(seed, s.N*d), tu.Normals(seed+1, s.N*d)
	s.Model = flow.Model{Field: fixedField{d, v}}
	return s, v
}

func TestPermutingASetPermutesItsSamples(t *testing.T) {
	property(t, func(r *rapid.T) {
		s, v := anySampler(r)
		d, order := s.Model.Field.Dim(), rapid.Permutation([]int{0, 1, 2, 3, 4, 5, 6}[:s.N]).Draw(r, "order")
		permuted := func(x []float32) (out []float32) {
			for _, i := range order {
				out = append(out, x[i*d:][:d]...)
			}
			return out
		}
		want := permuted(tu.Must(s.Sample(ctx, 1)).X)
		s.Noise, s.Model.Field = permuted(s.Noise), fixedField{d, permuted(v)}
		tu.Close(t, tu.Must(s.Sample(ctx, 1)).X, want, 2e-3)
	})
}

// At t = 0 the score is −x, and one step moves each sample by v + u.
func TestHardSRNeverPointsAgainstTheScore(t *testing.T) {
	property(t, func(r *rapid.T) {
		s, v := anySampler(r)
		d, u := s.Model.Field.Dim(), tu.Must(s.Sample(ctx, 1)).X
		for i := range u {
			u[i] -= s.Noise[i] + v[i]
		}
		speed := kernel.Dot(v, v)
		if size := kernel.Dot(u, u); size > 1e-6 && math.Abs(size/speed-1) > 1e-3 {
			r.Fatalf("‖u‖² is %v, and ‖v‖² %v", size, speed)
		}
		for i, x := range slices.Collect(slices.Chunk(s.Noise, d)) {
			if along := -kernel.Dot(x, u[i*d:]) / math.Sqrt(kernel.Dot(x, x)*speed); along < -1e-5 {
				r.Fatalf("sample %d is pushed against its score by %v", i, along)
			}
		}
	})
}

func TestNoStrengthIsIndependentSampling(t *testing.T) {
	property(t, func(r *rapid.T) {
		s := sampler(nets.Ring2())
		s.N, s.Steps, s.Seed, s.Objective = rapid.IntRange(1, 6).Draw(r, "n"), 4, rapid.Uint64().Draw(r, "seed"), "none"
		want := tu.Must(s.Sample(ctx, 2)).X
		s.Objective, s.Lambda = rapid.SampledFrom(joint.ObjectiveNames()).Draw(r, "objective"), 0
		tu.Close(t, tu.Must(s.Sample(ctx, 2)).X, want, 0)
		s.Lambda = 1e-9
		tu.Close(t, tu.Must(s.Sample(ctx, 2)).X, want, 1e-5)
	})
}
