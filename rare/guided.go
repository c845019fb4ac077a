package rare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/subspace"
	"github.com/sriw-flow/sriw/internal/numeric/tilt"
)

// A margin depends on few directions of the noise, and its gradients show which (compare arXiv 2006.05496).
// This file finds those directions, and the cross-entropy method then searches only them.

const (
	// gradientDims is the dimension above which gradients make a search cheaper.
	gradientDims = host.FewDimensions
	// gradientCost is that of one gradient, in samples.
	gradientCost = 3
	// mostRank bounds the subspace.
	mostRank = 64
	// nearRows is the number of samples near the event whose gradients test and renew the subspace at one time.
	nearRows = 48
)

// errUnguided says that the gradients show no small subspace, so that the search must do without them.
var errUnguided = errors.New("they show no few directions")

// guide is a search with gradients under way.
type guide struct {
	*job
	// g is the version of the generator that it explores on.
	g      flow.Generator
	sketch *subspace.Sketch
	// seeds are noises on the edge of the event, without the parts that do not bear on it.
	seeds []seed
}

// seed is a noise near the event, and the branch of the margin that leads there.
type seed struct {
	z      []float32
	branch int
}

// guided searches in the subspace of the gradients: on a preview if a good one exists, and then on finished samples if those differ.
func (j *job) guided(ctx context.Context) (*Result, error) {
	s := &guide{job: j, g: j.full}
	s.sketch = subspace.NewSketch(s.g.NoiseDim, min(mostRank, s.room()))
	if err := s.explore(ctx); err != nil {
		return nil, err
	}
	basis, outside, err := s.settle(ctx)
	if err != nil {
		return nil, err
	}
	if basis, err = s.scout(ctx, basis); err != nil {
		return nil, err
	}
	j.note("Searching %d of the noise's %d directions, which hold %.0f%% of the margin's gradients near the event.",
		len(basis), basis.Dim(), 100*(1-outside))
	var seeds []tilt.Component
	for _, own := range s.seeds {
		seeds = append(seeds, tilt.Component{Share: 1, Mean: basis.Coordinates(own.z), Along: 1, Across: 1})
	}
	found, err := j.climb(ctx, s.g, basis, seeds)
	if err != nil {
		return nil, err
	}
	return s.refine(ctx, found, outside)
}

// settle adds gradients from around the seeds until a fresh batch of them lies in the directions known so far.
// It returns the best subspace, and the share of that batch which lies outside it.
func (s *guide) settle(ctx context.Context) (subspace.Basis, float64, error) {
	const mostBatches, enough, tooMuch = 4, 0.02, 0.25
	rank, outside := 0, 1.0
	for batch := 0; batch < mostBatches && outside > enough; batch++ {
		rng, dim := s.stream(), s.g.NoiseDim
		z, branches := make([]float32, nearRows*dim), make([]int, nearRows)
		random.Normals(rng, z)
		for i := range nearRows * min(len(s.seeds), 1) {
			own := s.seeds[(batch*nearRows+i)%len(s.seeds)]
			subspace.AddScaled(z[i*dim:][:dim], 1, own.z)
			branches[i] = own.branch
		}
		curve, err := s.renew(ctx, z, branches)
		if err != nil || curve == nil {
			return nil, 0, cmp.Or(err, errUnguided)
		}
		rank, outside = bestRank(curve)
	}
	if (outside > tooMuch || 2*rank > s.g.NoiseDim) && s.g.NoiseDim <= limit.TiltDim {
		return nil, 0, errUnguided
	}
	basis := s.sketch.Directions()
	return s.withSeeds(basis[:min(rank, len(basis))]), outside, nil
}

// renew takes the gradients at some noises into the sketch. It returns their share outside each rank of the directions before.
func (s *guide) renew(ctx context.Context, z []float32, branches []int) ([]float64, error) {
	dz, _, err := s.gradients(ctx, z, branches)
	if err != nil {
		return nil, err
	}
	s.report(Round{Samples: s.take(), Doing: "taking gradients near the event"})
	before := s.sketch.Directions()
	for row := range slices.Chunk(dz, s.g.NoiseDim) {
		s.sketch.Add(row, 2)
	}
	if before == nil {
		return nil, nil
	}
	return before.Outside(dz), nil
}

// bestRank weighs the directions left out, which multiply an estimate's variance
// by about exp(8·their share), against those kept, each of which must be fitted.
func bestRank(outside []float64) (rank int, share float64) {
	least := math.Inf(1)
	for r, own := range outside {
		if cost := math.Exp(8*own) * float64(r+61); cost < least {
			rank, share, least = r+1, own, cost
		}
	}
	return rank, share
}

// withSeeds adds the direction of any seed that lies mostly outside a subspace, as that of a small piece of the event may.
func (s *guide) withSeeds(basis subspace.Basis) subspace.Basis {
	for _, own := range s.seeds {
		y := basis.Coordinates(own.z)
		if subspace.Dot(y, y) < 0.5*subspace.Dot(own.z, own.z) && len(basis) < s.room() {
			basis = subspace.Span(append(slices.Clip(basis), own.z))
		}
	}
	return basis
}

// room returns the most directions that a tilt may have: a few more than the sketch keeps, if a checkpoint holds them.
func (s *guide) room() int { return max(1, min(mostRank+8, limit.TiltBasis/s.g.NoiseDim)) }

// refine tests a tilt on its own samples. It searches again if their gradients leave its subspace, or if it was found on
// previews whose margins are not those of the finished samples.
func (s *guide) refine(ctx context.Context, found *Result, outside float64) (*Result, error) {
	if !s.done || !s.affords(nearRows*(gradientCost+2)) {
		return found, nil
	}
	dim, old := s.g.NoiseDim, subspace.Basis(found.Tilt.Basis)
	z, rng := make([]float32, nearRows*dim), s.stream()
	random.Normals(rng, z)
	found.Tilt.Move(z, rng.Uint64(), 0)
	all, err := s.measure(ctx, s.g, z)
	if err != nil {
		return nil, err
	}
	rough, branches := greatest(all, nearRows)
	differs := false
	if s.priceOf(s.g) < 1 {
		if all, err = s.measure(ctx, s.full, z); err != nil {
			return nil, err
		}
		finished, _ := greatest(all, nearRows)
		found.Screen, differs = screenOf(rough, finished, s.g.Evaluations())
	}
	curve, err := s.renew(ctx, z, branches)
	if err != nil {
		return nil, err
	}
	basis := old
	if now := curve[min(len(old), len(curve))-1]; now > 1.5*outside+0.02 {
		rank, _ := bestRank(curve)
		renewed := s.sketch.Directions()
		basis, differs = s.withSeeds(renewed[:min(max(rank, len(old)+1), len(renewed))]), true
		s.note("%.0f%% of the gradients at the event lay outside those directions, so %d new ones are searched.", 100*now, len(basis))
	}
	if outside > 0.25 {
		found.Warnings = append(found.Warnings, fmt.Sprintf("the event depends on more directions than a tilt can follow: %.0f%% of its "+
			"gradients lie outside the %d that were searched, so an estimate may be too low and its interval too narrow", 100*outside, len(old)))
	}
	if !differs {
		return found, nil
	}
	again, err := s.climb(ctx, s.full, basis, moved(found.Tilt, basis))
	if errors.Is(err, ErrBudget) { // The weights are exact with the tilt as it is.
		return found, nil
	} else if err != nil {
		return nil, err
	}
	again.Screen = found.Screen
	if outside > 0.25 {
		again.Warnings = append(again.Warnings, found.Warnings[len(found.Warnings)-1])
	}
	return again, nil
}

// moved returns a tilt's components in the coordinates of another subspace.
func moved(t *exact.Tilt, to subspace.Basis) (components []tilt.Component) {
	for _, c := range t.Components {
		z := make([]float32, t.Dim())
		subspace.Basis(t.Basis).Replace(z, nil, c.Mean)
		c.Mean = to.Coordinates(z)
		components = append(components, tilt.Component(c))
	}
	return components
}
