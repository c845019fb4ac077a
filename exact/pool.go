package exact

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/selection"
	"github.com/sriw-flow/sriw/samples"
)

// Pool previews more candidates than a set has samples, splits them into n groups of similar ones, and finishes
// one of each at random. A sample's weight is in proportion to the size of its group. If the generator has no
// preview, the pool selects among finished samples, and computes none twice.
type Pool struct {
	// Size is the number of candidates for one set.
	Size int
	// PreviewCost is what a preview should cost. The default is a quarter of a sample's evaluations, but from 4 to 10.
	PreviewCost float64
	// Spread runs from 0, for the least error, to 1, where outliers are chosen more often.
	Spread float64
	// Guide, if set, gives the features by which the pool is split. By default they are the previews themselves.
	Guide Guide
	// GuideAlone says that only the guide counts. Otherwise the previews also do, a little,
	// which keeps a set varied where the guide ties, at almost no cost to what the guide measures.
	GuideAlone bool
}

// previewWeight is how much the previews count beside a guide.
const previewWeight = 0.3

// Asked returns the cost that the pool asks of a preview, if a finished sample has the given cost.
func (p Pool) Asked(full float64) float64 {
	return cmp.Or(p.PreviewCost, min(max(math.Floor(full/4), 4), 10, full))
}

// Evaluations returns the cost of a set of n from a generator, previews included.
func (p Pool) Evaluations(g flow.Generator, n int) float64 {
	if rough := p.previews(g); rough != nil {
		return float64(n)*g.Evaluations() + float64(p.Size)*rough.Evaluations()
	}
	return float64(p.Size) * g.Evaluations()
}

func (p Pool) previews(g flow.Generator) *flow.Generator { return g.Cheaper(p.Asked(g.Evaluations())) }

func (p Pool) candidates(int) int { return p.Size }

func (p Pool) check(s Sampler) error {
	if p.Size < s.N {
		return fault.Input("a pool of %d is too small to choose %d samples from: try a pool of %d", p.Size, s.N, 3*s.N+2)
	}
	err := cmp.Or(
		limit.Range("the pool", p.Size, 1, limit.Pool),
		memory.Range("the pool times the dimension", p.Size*s.width(), 1, limit.HeldValues/2),
		limit.Range("the number of preview steps", p.PreviewCost, 0, limit.Steps),
		limit.Range("the spread", p.Spread, 0, 1),
	)
	if err != nil {
		return err
	}
	full, rough := s.Generator, p.previews(s.Generator)
	if rough == nil {
		return nil
	}
	if rough.NoiseDim != full.NoiseDim || rough.Dim != full.Dim {
		return fault.Input("the preview takes %d numbers to %d, but must take %d to %d as its generator does",
			rough.NoiseDim, rough.Dim, full.NoiseDim, full.Dim)
	}
	return rough.Check()
}

func (p Pool) choose(ctx context.Context, b *batch) error {
	rough := p.previews(b.Generator)
	previews, err := b.generate(ctx, rough, "candidate", p.Size)
	if err != nil {
		return err
	}
	dim, noiseDim := b.Generator.Dim, b.Generator.NoiseDim
	chosen := make([]float32, 0, b.sets*b.N*noiseDim)
	for i := range b.sets {
		set, own := b.out.First+i, previews[i*p.Size*dim:][:p.Size*dim]
		hand, err := p.deal(ctx, own, b.N, b.Seed, drawing.Source(set, b.period()))
		if err != nil {
			return fmt.Errorf("the pool of set %d: %w", set, err)
		}
		for h, candidate := range hand.Chosen {
			chosen = append(chosen, b.noise[(i*p.Size+candidate)*noiseDim:][:noiseDim]...)
			b.out.LogWeights[i*b.N+h] = math.Log(float64(b.N*hand.Sizes[h]) / float64(p.Size)) // w = n·N_h/M
			if rough == nil {
				b.out.X = append(b.out.X, own[candidate*dim:][:dim]...)
			} else {
				b.out.Previews = append(b.out.Previews, own[candidate*dim:][:dim]...)
			}
		}
		if set < b.Trace {
			b.out.Pools = append(b.out.Pools, samples.Pool{Previews: slices.Clone(own), Strata: hand.Strata, Chosen: hand.Chosen})
		}
	}
	b.noise = chosen
	return nil
}

// deal selects n candidates from the previews of one set's pool.
func (p Pool) deal(ctx context.Context, previews []float32, n int, seed uint64, set int) (selection.Hand, error) {
	distances, err := p.distances(ctx, previews)
	if err != nil {
		return selection.Hand{}, err
	}
	return selection.Choose(distances, n, p.Spread, random.New(seed, random.Hands, set)), nil
}

// distances measures one pool by its guide, or else by its previews.
func (p Pool) distances(ctx context.Context, previews []float32) (*selection.Distances, error) {
	if p.Guide == nil {
		return selection.Between(previews, p.Size), nil
	}
	features, err := p.Guide(ctx, previews)
	if err != nil {
		return nil, err
	}
	if len(features) == 0 || len(features)%p.Size != 0 {
		return nil, fmt.Errorf("the guide gave %d features for %d previews, but must give as many for each", len(features), p.Size)
	}
	if i := kernel.FirstNotFinite(features); i >= 0 {
		return nil, fmt.Errorf("the guide gave %v for candidate %d", features[i], i/(len(features)/p.Size))
	}
	d := selection.Between(features, p.Size)
	if !p.GuideAlone {
		d.Add(previewWeight, selection.Between(previews, p.Size))
	}
	return d, nil
}
