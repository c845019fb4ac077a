package rare

import (
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/rare/internal/crossentropy"
)

// poorEfficiency is the effective share of samples below which 3,000 give a relative error above 25%.
const poorEfficiency = 0.005

// failure says why a search has ended without a tilt.
func (j *stage) failure() error {
	b, spent := j.laggard(), j.spent
	if j.search.Done() {
		return fault.Input("%w: after %d samples, %s", ErrNotApproached, spent, obstacle(b))
	}
	progress := fmt.Sprintf("the margin has risen to %.4g, and must pass 0", b.Level)
	if b.Probability == 1 {
		progress = "the margin has not yet risen"
	}
	return fault.Input("%w of %d samples: after %d, %s; %s", ErrBudget, min(j.budget(), j.held), spent, progress, j.cure())
}

// cure says how a search that was cut short can go further.
func (j *stage) cure() string {
	if j.search.Samples()+j.search.Next() > j.held {
		return "memory holds no more samples of this dimension, so try a smaller batch"
	}
	if j.Resume != "" {
		return "run it again with a larger budget, and it will carry on from there"
	}
	return "give it a larger budget"
}

// obstacle says why a branch was given up, or returns "" if nothing is amiss.
func obstacle(b crossentropy.Branch) string {
	switch b.State {
	case crossentropy.Undefined:
		return "no sample has a margin, as each is NaN or fails a condition: check the event, and its logarithms and roots"
	case crossentropy.Flat:
		return fmt.Sprintf("the margin is flat at %.4g, and too few samples exceed that to show the way: "+
			"the event may be impossible, or need a margin that varies smoothly, with no steps or categories", b.Level)
	case crossentropy.Stalled:
		return fmt.Sprintf("the margin has stopped rising at %.4g, short of 0: "+
			"the event may be impossible, or need a larger batch", b.Level)
	case crossentropy.Remote:
		return fmt.Sprintf("the margin is at %.4g, where the noise is already less likely than %g: "+
			"the event is impossible or too rare, so check its threshold and units", b.Level, crossentropy.Rarest)
	}
	return ""
}

// warnings lists the reasons to doubt the tilt of a search that has arrived.
func (j *stage) warnings() (all []string) {
	s := j.search
	for _, b := range s.Branches {
		if why := obstacle(b); why != "" {
			all = append(all, fmt.Sprintf("the tilt leaves out branch %d of the event, so an estimate may be too low: %s", b.Column+1, why))
		}
	}
	// In the few directions that gradients have shown, many pieces can go all the way round a curved event.
	followed := j.seeded && len(j.basis) <= 8 && s.Efficiency() > 4*poorEfficiency
	if !followed && slices.ContainsFunc(s.Branches, func(b crossentropy.Branch) bool { return b.Crowded() }) {
		all = append(all, "the event is curved, or has more pieces than the tilt can follow, so an estimate may be too low "+
			"and its interval too narrow: write separate pieces with `or`, and compare the tilts of several seeds")
	}
	if s.Scouting() {
		all = append(all, "the budget ended during the search for further pieces of the event: "+j.cure())
	} else if !s.Done() {
		all = append(all, "the budget ended before the tilt was refined: "+j.cure())
	}
	if s.Trials > 0 && s.Efficiency() < poorEfficiency {
		all = append(all, fmt.Sprintf("the tilt fits the event poorly: the last round's %d samples in it are worth %.0f equal ones, "+
			"so an estimate may be too low and its interval too narrow; try a larger batch, or write separate pieces with `or`",
			s.Hits, s.Worth))
	}
	if j.undefined > 0 {
		all = append(all, fmt.Sprintf("the margin was NaN for %d of %d samples, which count as outside the event",
			j.undefined, s.Samples()))
	}
	return all
}

func rowsWithNaN(margins []float64, branches int) (n int) {
	for row := range slices.Chunk(margins, branches) {
		if slices.ContainsFunc(row, math.IsNaN) {
			n++
		}
	}
	return n
}
