package rare

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/subspace"
)

const (
	// Of lookRows plain noises, the best bestStarts climb each branch, and so do anyStarts others, which may find other pieces.
	lookRows, bestStarts, anyStarts = 160, 12, 12
	// A climb takes up to climbSteps of stepLength along the gradient.
	climbSteps, stepLength = 18, 0.5
)

// explore looks at some plain noises, chooses a preview, and leads some of them up the gradients to the event.
func (s *guide) explore(ctx context.Context) error {
	dim, first := s.g.NoiseDim, s.stream().Uint64()
	noise := drawing.NewNoise(flow.Independent, 1, dim, first, nil)
	if err := s.choosePreview(ctx, noise.Of(0, 16)); err != nil {
		return err
	}
	var margins []float64
	for from := 0; from < lookRows; from += 32 {
		more, err := s.measure(ctx, s.g, noise.Of(from, 32))
		if err != nil {
			return err
		}
		margins = append(margins, more...)
	}
	highest, _ := greatest(margins, lookRows)
	s.report(Round{Samples: s.take(), Doing: "looking at plain noise"})
	if hits := positives(highest); hits*8 > lookRows {
		return notRare(hits, lookRows)
	}
	branches := len(margins) / lookRows
	chosen := max(4, (anyStarts+bestStarts)/max(1, branches/2)) // Many branches share the work.
	for branch := range branches {
		order := make([]int, lookRows)
		for i := range order {
			order[i] = i
		}
		slices.SortStableFunc(order[anyStarts:], func(a, b int) int { return cmp.Compare(margins[b*branches+branch], margins[a*branches+branch]) })
		var starts []float32
		for _, i := range order[max(0, anyStarts-chosen/2):][:chosen] {
			starts = append(starts, noise.Of(i, 1)...)
		}
		if err := s.ascend(ctx, starts, branch); err != nil {
			return err
		}
	}
	return nil
}

// choosePreview explores on the generator's preview, if that is cheap, has a gradient, and ranks some noises as the generator does.
func (s *guide) choosePreview(ctx context.Context, z []float32) error {
	rough := s.full.Cheaper(exact.Pool{}.Asked(s.full.Evaluations()))
	if rough == nil || rough.Gradient == nil || s.priceOf(*rough) > 0.4 {
		return nil
	}
	var both [2][]float64
	for i, g := range []flow.Generator{s.full, *rough} {
		margins, err := s.measure(ctx, g, z)
		if i == 1 && errors.Is(err, flow.ErrNotFinite) {
			return nil
		} else if err != nil {
			return err
		}
		both[i], _ = greatest(margins, len(z)/g.NoiseDim)
	}
	// A preview that falls short of the margin's range would lead the search to noise that is too far out.
	spread := stat.StdDev(both[0], nil)
	if floats.Distance(both[0], both[1], 2) < 0.3*spread*math.Sqrt(float64(len(both[0]))) && !s.finishedOnly {
		s.g, s.previewed = *rough, true
		s.note("The search starts on previews that cost %.2g of a sample.", s.priceOf(*rough))
	}
	return nil
}

// ascend leads some noises up the gradient of a branch's margin. Each that reaches the event gives a seed: the direction in which it moved, as far as it got.
func (s *guide) ascend(ctx context.Context, z []float32, branch int) error {
	dim := s.g.NoiseDim
	moves := make([]float32, len(z))
	for step := 0; step < climbSteps && len(z) > 0; step++ {
		rows := len(z) / dim
		dz, margins, err := s.gradients(ctx, z, slices.Repeat([]int{branch}, rows))
		if err != nil {
			return err
		}
		going := 0
		for i := range rows {
			own, move, gradient := z[i*dim:][:dim], moves[i*dim:][:dim], dz[i*dim:][:dim]
			s.sketch.Add(gradient, min(1, float64(step+1)/6)) // Those near the event matter most.
			switch {
			case margins[i] > 0 && step > 0:
				s.plant(move, subspace.Dot(own, move)/math.Sqrt(subspace.Dot(move, move))-stepLength/2, branch)
			case subspace.Dot(gradient, gradient) > 0 && margins[i] <= 0:
				subspace.AddScaled(own, stepLength, gradient)
				subspace.AddScaled(move, stepLength, gradient)
				copy(z[going*dim:], own)
				copy(moves[going*dim:], move)
				going++
			}
		}
		z = z[:going*dim]
	}
	s.report(Round{Samples: s.take(), Doing: "climbing the margin's gradients"})
	return nil
}

// plant adds a seed at some distance in a direction.
func (s *guide) plant(direction []float32, distance float64, branch int) {
	z := make([]float32, len(direction))
	subspace.AddScaled(z, distance/math.Sqrt(subspace.Dot(direction, direction)), direction)
	s.seeds = append(s.seeds, seed{z, branch})
}

// scout looks for pieces of the event whose margin is so steep that it leads only close to them. Noise that is wide outside
// the known subspace often lies there, and its gradient then shows the piece. A piece counts if plain noise
// that is moved that way reaches the event not much later than it does the known ones.
func (s *guide) scout(ctx context.Context, basis subspace.Basis) (subspace.Basis, error) {
	const rows, wide = 40, 4
	dim, reach := s.g.NoiseDim, math.Inf(1)
	for _, own := range s.seeds {
		reach = min(reach, math.Sqrt(subspace.Dot(own.z, own.z)))
	}
	if math.IsInf(reach, 1) {
		return basis, nil
	}
	z, branches := make([]float32, rows*dim), make([]int, rows)
	random.Normals(s.stream(), z)
	basis.Replace(z, basis.Coordinates(z), nil)
	subspace.AddScaled(z, wide-1, z)
	for i := range branches {
		branches[i] = s.seeds[i*len(s.seeds)/rows].branch
	}
	dz, _, err := s.gradients(ctx, z, branches)
	if errors.Is(err, flow.ErrNotFinite) { // The model cannot take such noise.
		dz = nil
	} else if err != nil {
		return nil, err
	}
	var tried subspace.Basis
	for i, gradient := range slices.Collect(slices.Chunk(dz, dim)) {
		near := func(other []float32) bool { return subspace.Dot(gradient, other) > 0.9 }
		if basis.Outside(gradient)[len(basis)-1] < 0.5 || slices.ContainsFunc(tried, near) {
			continue
		}
		tried = append(tried, gradient)
		distance, err := s.distance(ctx, gradient, reach, branches[i])
		if err != nil {
			return nil, err
		}
		if distance > 0 {
			s.plant(gradient, distance, branches[i])
			s.sketch.Add(gradient, 2)
		}
	}
	s.report(Round{Samples: s.take(), Scouting: true, Doing: "looking for steep pieces"})
	return s.withSeeds(basis), nil
}

// distance returns about how far a plain noise must go in a direction to be in the event, or 0 if that is well beyond some reach.
func (s *guide) distance(ctx context.Context, direction []float32, reach float64, branch int) (distance float64, err error) {
	z, line := make([]float32, len(direction)), subspace.Basis{direction}
	random.Normals(s.stream(), z)
	for t := reach + 1.5; t > 1; t -= 0.75 {
		line.Replace(z, line.Coordinates(z), []float32{float32(t)})
		margins, err := s.measure(ctx, s.g, z)
		if err != nil || !(margins[branch] > 0) {
			return distance, err
		}
		distance = t
	}
	return distance, nil
}
