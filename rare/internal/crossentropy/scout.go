package crossentropy

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sriw-flow/sriw/internal/numeric/tilt"
)

// A piece of an event dies out in a search if another with the same margin rises sooner. In few dimensions wide
// noise finds it again. In many, a scout repeats the search on the noise that leads to none of the known pieces.
const (
	// A scout sees the noise that goes less than this far towards each known piece.
	scoutReach = 1.0
	// It gives up once its level is less likely than this share of the event as known.
	scoutShare = 0.02
	// mostSorties is the most times that scouts are sent.
	mostSorties = 4
)

// Scouting reports whether the search is looking for further pieces of an event that it has reached.
func (s *Search) Scouting() bool { return len(s.scouts) > 0 }

// sendScouts starts a scout for each column of the margins in which a piece was found since the last sortie.
func (s *Search) sendScouts(rng *rand.Rand) {
	if s.dim <= 2*fewDims || s.sorties == mostSorties {
		return
	}
	s.sorties++
	for column := range s.history.margins {
		scout, fresh := newBranch(column), false
		for k := range s.Branches {
			if b := &s.Branches[k]; b.Column == column && b.State == Reached && !b.Crowded() {
				scout.avoided = append(scout.avoided, directions(b.components)...)
				fresh, b.scouted = fresh || !b.scouted, true
			}
		}
		if fresh && scout.avoided != nil {
			s.scouts = append(s.scouts, scout)
		}
	}
	s.advanceScouts(rng)
}

// directions returns the unit vectors of the means that lie beyond a scout's reach.
func directions(components []tilt.Component) (units [][]float32) {
	for _, c := range components {
		if length := math.Sqrt(dot(c.Mean, c.Mean)); length > scoutReach {
			unit := make([]float32, len(c.Mean))
			addScaled(unit, 1/length, c.Mean)
			units = append(units, unit)
		}
	}
	return units
}

// sees reports whether a noise is within the branch's part of the space.
func (b *Branch) sees(z []float32) bool {
	return !slices.ContainsFunc(b.avoided, func(unit []float32) bool { return dot(z, unit) > scoutReach })
}

// advanceScouts makes a branch of each scout that reaches the event, and drops those that have found nothing of weight.
func (s *Search) advanceScouts(rng *rand.Rand) {
	var going []Branch
	for _, scout := range s.scouts {
		s.advance(&scout, rng)
		switch {
		case scout.Probability < scoutShare*s.reached():
		case scout.State == Reached:
			s.Branches, s.Trials = append(s.Branches, scout), 0
		case scout.State == Climbing:
			going = append(going, scout)
		}
	}
	s.scouts = going
}
