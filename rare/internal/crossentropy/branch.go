package crossentropy

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sriw-flow/sriw/internal/numeric/tilt"
	"github.com/sriw-flow/sriw/internal/numeric/vector"
)

// State says how the search of a branch stands.
type State int

// The states. A branch in any but the first two is no longer searched.
const (
	Climbing   State = iota
	Reached          // Its level is 0.
	Negligible       // Even its level is far less likely than the branches that are reached.
	Undefined        // No sample has a margin.
	Flat             // So many samples tie at the level that too few lie above it.
	Stalled          // The level has stopped rising.
	Remote           // The level is less likely than Rarest.
)

const (
	// Rarest is the probability at which a search gives up.
	Rarest = 1e-20
	// patience is the number of rounds in a row for which a branch may make no headway.
	patience   = 5
	leastElite = 8
)

// Branch is the search for one column of the margins.
type Branch struct {
	Column int
	State  State
	// Level is the margin that the search has reached, at most 0, and Probability roughly that of a higher one.
	Level, Probability float64

	components []tilt.Component
	mark       float64 // the probability when it last made headway
	idle       int     // rounds since then

	avoided [][]float32 // for a scout, the directions of the pieces that were known before
	scouted bool
}

func newBranch(column int) Branch {
	return Branch{Column: column, Level: math.Inf(-1), Probability: 1, mark: 1}
}

// Crowded reports whether the branch took most of the pieces that it may have, so that some of it is likely left out.
// Components that lie close together count as one piece. In a plane, that many go all the way round.
func (b *Branch) Crowded() bool {
	distinct := 0
	for k, c := range b.components {
		near := func(other tilt.Component) bool { return vector.SquaredDistance(c.Mean, other.Mean) < 2.5*2.5 }
		if len(c.Mean) > 2 && !slices.ContainsFunc(b.components[:k], near) {
			distinct++
		}
	}
	return b.State == Reached && distinct >= 2*mostPieces/3
}

func (b *Branch) active() bool { return b.State == Climbing || b.State == Reached }

// advance raises the level as far as leaves an elite of some worth above it, and fits that elite.
func (b *Branch) advance(ranked []point, worth float64, rng *rand.Rand) {
	level := levelFor(ranked, worth)
	// Where weights are uneven that worth comes slowly, and the wait lets pieces show themselves. They cannot in more
	// dimensions than that worth, so there the level rises to a fifth of the probability, if enough samples lie above it.
	// A scout need not wait either, as another follows it.
	if float64(len(ranked[0].z)) > worth || b.avoided != nil {
		level = max(level, min(levelAt(ranked, b.Probability/5), ranked[int(worth/2)].margin))
	}
	b.Level = min(0, max(b.Level, level))
	elite := above(ranked, b.Level)
	enough := len(elite) >= leastElite
	if enough {
		b.Probability = min(1, mass(elite))
		b.components = fit(ranked, len(elite), worth, b.Level == 0, rng)
	}
	headway := 0.7
	if b.avoided != nil { // A scout with nothing to find creeps along the edge of the known pieces.
		headway = 0.3
	}
	if b.idle++; b.Probability < headway*b.mark {
		b.mark, b.idle = b.Probability, 0
	}
	tied := len(above(ranked, math.Nextafter(b.Level, math.Inf(-1)))) - len(elite)
	switch {
	case b.Probability < Rarest:
		b.State = Remote
	case b.Level == 0 && enough:
		b.State = Reached
	case b.idle < patience:
		b.State = Climbing
	case math.IsInf(ranked[0].margin, -1):
		b.State = Undefined
	case !enough || tied > len(elite):
		b.State = Flat
	default:
		b.State = Stalled
	}
}
