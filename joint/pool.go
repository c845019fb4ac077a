package joint

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/selection"
	"github.com/sriw-flow/sriw/samples"
)

// stateWeight is how much the previews themselves count beside a guide. It keeps
// a hand varied where the guide ties, at almost no cost to what the guide measures.
const stateWeight = 0.3

// Guide returns the features by which a pool is split: a row of finite numbers
// for each row of previews. It sees one whole pool at a time, and must not keep
// or change it. Several goroutines may call it at once. A poor guide costs
// variance, never bias.
type Guide func(ctx context.Context, previews []float32) (features []float32, err error)

// selectNoise starts each set under way from a hand of its own pool, and gives it its weights.
func (w *stepper) selectNoise(ctx context.Context) error {
	size := w.Pool * w.dim
	if w.candidates == nil {
		w.candidates, w.previews = make([]float32, w.sets*size), make([]float32, w.sets*size)
	}
	w.drawNoise(w.candidates)
	copy(w.previews, w.candidates)
	if err := w.preview(ctx, w.previews); err != nil {
		return err
	}

	w.out.LogWeights = make([]float64, w.sets*w.N)
	for i := range w.sets {
		set := w.out.First + i
		noise, previews := w.candidates[i*size:][:size], w.previews[i*size:][:size]
		var shown []float32
		if set < w.Trace {
			shown = slices.Clone(previews)
		}
		distances, err := w.distances(ctx, previews)
		if err != nil {
			return fmt.Errorf("the pool of set %d: %w", set, err)
		}
		hand := selection.Choose(distances, w.N, w.Spread, random.New(w.Seed, random.Hands, set))
		for h, candidate := range hand.Chosen {
			copy(w.out.At(i, h), noise[candidate*w.dim:])
			w.out.LogWeights[i*w.N+h] = math.Log(float64(w.N*hand.Sizes[h]) / float64(w.Pool)) // w = n·N_h/M
		}
		if shown != nil {
			w.out.Pools = append(w.out.Pools, samples.Pool{Previews: shown, Strata: hand.Strata, Chosen: hand.Chosen})
		}
	}
	return nil
}

// distances measures one pool by its guide, or else by its features. It may overwrite the previews.
func (w *stepper) distances(ctx context.Context, previews []float32) (*selection.Distances, error) {
	if w.guide == nil {
		return selection.Between(previews, w.Pool), nil
	}
	features, err := w.guide(ctx, previews)
	if err != nil {
		return nil, err
	}
	if len(features) == 0 || len(features)%w.Pool != 0 {
		return nil, fmt.Errorf("the guide gave %d features for %d previews, but must give as many for each", len(features), w.Pool)
	}
	if i := kernel.FirstNotFinite(features); i >= 0 {
		return nil, fmt.Errorf("the guide gave %v for candidate %d", features[i], i/(len(features)/w.Pool))
	}
	d := selection.Between(slices.Clone(features), w.Pool)
	if w.Guide != nil || w.Features == classes {
		d.Add(stateWeight, selection.Between(previews, w.Pool))
	}
	return d, nil
}
