package exact

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/tilt"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/samples"
)

// Screen previews more tilted candidates than a set has samples, and finishes a few at random: mostly those
// that have a large weight and a preview near the event. Each has a known chance, so the weights stay exact.
type Screen struct {
	Tilt *Tilt
	// Size is the number of candidates for one set, and PreviewCost what a preview should cost.
	Size        int
	PreviewCost float64
	// Chance returns, for each preview, about the probability that its finished sample is in the event.
	// A poor one costs variance, never bias. Several goroutines may call it at once.
	Chance func(ctx context.Context, previews []float32) ([]float64, error)
}

// evenShare is the share of the chances that all candidates have alike.
const evenShare = 0.15

// MaxWeight bounds a sample's weight.
func (Screen) MaxWeight() float64 { return 1 / (tilt.Defensive * evenShare) }

func (s Screen) candidates(int) int { return s.Size }

func (s Screen) check(sampler Sampler) error {
	if s.Tilt == nil || s.Chance == nil || sampler.Generator.Cheaper(s.PreviewCost) == nil {
		return fault.Input("a screen needs a tilt, its event, and a generator with a preview")
	}
	return cmp.Or(s.Tilt.check(sampler), Pool{Size: s.Size, PreviewCost: s.PreviewCost}.check(sampler))
}

func (s Screen) choose(ctx context.Context, b *batch) error {
	q, dim, noiseDim := s.Tilt.mixture(), b.Generator.Dim, b.Generator.NoiseDim
	var logWeights []float64
	for i := range b.sets {
		logWeights = append(logWeights, s.Tilt.move(q, b.noise[i*s.Size*noiseDim:][:s.Size*noiseDim], b.Seed, b.out.First+i)...)
	}
	previews, err := b.generate(ctx, b.Generator.Cheaper(s.PreviewCost), "candidate", s.Size)
	if err != nil {
		return err
	}
	var chosen []float32
	for i := range b.sets {
		chances, err := s.Chance(ctx, previews[i*s.Size*dim:][:s.Size*dim])
		if err != nil {
			return err
		}
		if len(chances) != s.Size {
			return fault.Input("the screen gave %d chances for %d previews", len(chances), s.Size)
		}
		own := logWeights[i*s.Size:][:s.Size]
		inclusions := inclusionsOf(own, chances, b.N)
		for h, k := range systematic(inclusions, b.N, random.New(b.Seed, random.Hands, b.out.First+i)) {
			chosen = append(chosen, b.noise[(i*s.Size+k)*noiseDim:][:noiseDim]...)
			b.out.LogWeights[i*b.N+h] = own[k] + math.Log(float64(b.N)/float64(s.Size)/inclusions[k])
		}
	}
	b.noise = chosen
	return nil
}

// Group returns the noise and the weights of the set with an index, of n samples from a generator, without finishing it.
func (s Screen) Group(ctx context.Context, g flow.Generator, n int, seed uint64, index, threads int) (Group, error) {
	sampler := Sampler{Generator: g, N: n, Seed: seed}
	if err := s.check(sampler); err != nil {
		return Group{}, err
	}
	noise := drawing.NewNoise(flow.Independent, s.Size, g.NoiseDim, seed, nil).Of(index, 1)
	b := &batch{&sampler, 1, noise, &samples.Samples{First: index, LogWeights: make([]float64, n)}}
	ctx, dismiss := parallel.WithCrew(graph.Steady(ctx), parallel.Threads(threads))
	defer dismiss()
	err := s.choose(ctx, b)
	return Group{b.noise, b.out.LogWeights}, err
}

// inclusionsOf returns each candidate's probability of being among n. That of the least variance is in proportion to
// its weight times the root of its chance, up to 1. The weights far from the event are huge, so a tiny chance counts as none.
func inclusionsOf(logWeights, chances []float64, n int) []float64 {
	const least = 0.003
	size := len(chances)
	scores, inclusions := make([]float64, size), make([]float64, size)
	for k, chance := range chances {
		if scores[k] = 1e-200; chance > least {
			scores[k] = max(scores[k], math.Exp(logWeights[k])*math.Sqrt(min(chance, 1)))
		}
	}
	even := evenShare * float64(n) / float64(size)
	order := make([]int, size)
	floats.Argsort(scores, order)
	sums, left := floats.CumSum(make([]float64, size), scores), (1-evenShare)*float64(n)
	for rank := size - 1; rank >= 0; rank-- { // From the highest down, each takes its share of what is left, if it can.
		share := min(1-even, left*scores[rank]/sums[rank])
		inclusions[order[rank]], left = even+share, max(0, left-share)
	}
	return inclusions
}

// systematic picks n of some candidates, each with its probability. The probabilities sum to n.
func systematic(inclusions []float64, n int, rng *rand.Rand) (chosen []int) {
	next, order := rng.Float64(), rng.Perm(len(inclusions))
	for place, k := range order {
		// Rounding must not leave the set short.
		if next -= inclusions[k]; len(chosen) < n && (next < 0 || len(order)-place <= n-len(chosen)) {
			chosen, next = append(chosen, k), next+1
		}
	}
	return chosen
}
