package joint

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/numeric/random"
)

const (
	// standardized names the features that are the coordinates, each in its own standard deviations.
	standardized = "standardized"
	// scalePreviews is the number of previews in which the push measures those.
	scalePreviews = 128
	// thinnest is the least deviation as a share of the largest, so that a constant coordinate's rounding is not magnified.
	thinnest = 1e-3
)

// standardizes reports whether the push takes the features standardized.
func (s Sampler) standardizes() bool { return s.Features == standardized && s.FeatureMap == nil }

// scales returns the factor that standardizes each coordinate under a set's condition. Its previews
// have the same noise under every seed, so that one residual serves them all.
func (p *plan) scales(ctx context.Context, set int) ([]float32, error) {
	g := p.Generator(p.Model)
	if rough := g.Cheaper(exact.Pool{}.Asked(g.Evaluations())); rough != nil {
		g = *rough
	}
	var spread deviations
	rows, rng := p.N, random.New(0, random.Reference, 0) // The model is known to take a set at once.
	if scalePreviews*p.dim <= drawing.BatchValues {
		rows = scalePreviews
	}
	noise := make([]float32, rows*p.dim)
	for done := 0; done < scalePreviews; done += rows {
		random.Normals(rng, noise)
		x, err := g.Run(ctx, flow.Batch{Noise: noise, Conditions: drawing.Conditions(p.Each, set, 1, rows)})
		if err != nil {
			return nil, fmt.Errorf("measuring the features standardized: %w", err)
		}
		spread.add(x, p.dim)
	}
	return spread.factors(), nil
}

// standardize gives the pusher the scales of the sets that start at first. It keeps those of the last condition.
func (p *pusher) standardize(ctx context.Context, first int) (err error) {
	for i := range len(p.factors) / p.dim {
		if condition := (first + i) / max(p.Each, 1); p.measured == nil || p.Each > 0 && condition != p.condition {
			if p.measured, err = p.scales(ctx, first+i); err != nil {
				return err
			}
			p.condition = condition
		}
		copy(p.factors[i*p.dim:], p.measured)
	}
	return nil
}

// standardGuide standardizes each pool by its own previews.
func standardGuide(dim int) exact.Guide {
	return func(_ context.Context, previews []float32) ([]float32, error) {
		var spread deviations
		spread.add(previews, dim)
		features, factors := slices.Clone(previews), spread.factors()
		for i := range features {
			features[i] *= factors[i%dim]
		}
		return features, nil
	}
}

// deviations gathers each coordinate's spread, by Welford's method.
type deviations struct {
	rows          float64
	mean, squares []float64
}

func (d *deviations) add(x []float32, dim int) {
	if d.mean == nil {
		d.mean, d.squares = make([]float64, dim), make([]float64, dim)
	}
	for row := range slices.Chunk(x, dim) {
		d.rows++
		for j, value := range row {
			step := float64(value) - d.mean[j]
			d.mean[j] += step / d.rows
			d.squares[j] += step * (float64(value) - d.mean[j])
		}
	}
}

// factors returns the largest deviation over each coordinate's own. Only the ratios of distances count.
func (d *deviations) factors() []float32 {
	factors, largest := make([]float32, len(d.mean)), max(slices.Max(d.squares), math.SmallestNonzeroFloat64)
	for j, squares := range d.squares {
		factors[j] = float32(1 / max(math.Sqrt(squares/largest), thinnest))
	}
	return factors
}
