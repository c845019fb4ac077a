// Package crossentropy searches for a tilt by the cross-entropy method, on all the samples drawn so far.
// It sees only noise and margins, never a model.
package crossentropy

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/tilt"
)

const (
	// The level leaves above it samples that are worth this share of a batch.
	eliteShare = 1.0 / 7
	// A tilt is good once a fresh round's samples in the event are worth this share of the round.
	goodWorth = 0.12
)

// Search looks for a tilt. Call Draw and Learn in turn until it is Done.
// Its course depends only on the seed, the batch and the margins.
type Search struct {
	// Branches is nil before the first round.
	Branches []Branch
	// Hits is the number of samples in the event, and Worth their effective number, in the last round without scouts.
	Hits  int
	Worth float64
	// Trials is the number of rounds that were drawn with every branch reached or given up.
	Trials int

	dim, batch int
	drawn      int // the samples of the round that Hits and Worth describe
	seed       uint64
	history    history
	q          *tilt.Mixture // of the round that was last drawn
	noise      []float32

	seeds   []tilt.Component
	scouts  []Branch
	sorties int
}

// NewSearch returns a search that draws a batch for each branch in each round.
func NewSearch(dim, batch int, seed uint64) *Search {
	return &Search{dim: dim, batch: batch, seed: seed}
}

// Start makes the first round draw from some components that are known to lie near every piece
// of the event, in place of N(0, I). No scouts are then sent. Nil changes nothing.
func (s *Search) Start(seeds []tilt.Component) { s.seeds = seeds }

// Samples returns the number of samples learned from.
func (s *Search) Samples() int { return len(s.history.z) }

// Next returns the number of samples in the next round.
func (s *Search) Next() int { return s.batch * max(1, len(s.drawing())) }

// drawing returns the branches that the next round draws for.
func (s *Search) drawing() []Branch {
	if s.Scouting() {
		return s.scouts
	}
	return slices.DeleteFunc(slices.Clone(s.Branches), func(b Branch) bool { return !b.active() })
}

// Count returns the number of branches in a state.
func (s *Search) Count(state State) (n int) {
	for _, b := range s.Branches {
		if b.State == state {
			n++
		}
	}
	return n
}

// Arrived reports whether some branch is reached, and none is still on its way.
func (s *Search) Arrived() bool { return s.Count(Climbing) == 0 && s.Count(Reached) > 0 }

// Done reports whether the tilt has been tried and found good, or more rounds would not help.
func (s *Search) Done() bool {
	if s.Branches == nil || s.Count(Climbing) > 0 || s.Scouting() {
		return false
	}
	mostTrials := 2 + min(s.dim/128, 4) // A mean in many dimensions needs more samples of the event.
	return !s.Arrived() || s.Trials >= mostTrials || s.Trials > 0 && s.Efficiency() >= goodWorth
}

// Efficiency is Worth for each sample of its round. The relative error from n samples is about 1/√(n·Efficiency).
func (s *Search) Efficiency() float64 { return s.Worth / float64(s.drawn) }

// Draw returns the next round's noise, which the caller must not change. The first round's is N(0, I).
func (s *Search) Draw() []float32 {
	var components []tilt.Component
	for _, b := range s.drawing() {
		own := b.components
		if own == nil {
			own = s.centred(1, 1)
		}
		components = append(components, evened(own, 0.5)...)
	}
	if s.Branches == nil {
		components = s.seeds
	}
	if components = normalised(components); components == nil {
		components = s.centred(1, 1)
	} else if s.dim <= 2*fewDims {
		// In few dimensions, wide noise finds pieces that the margin does not lead to.
		components = append(components, s.centred(0.25, min(2.5, math.Sqrt(1+16/float64(s.dim))))...)
	}
	rng := random.New(s.seed, random.Search, 2*len(s.history.rounds))
	s.q, s.noise = tilt.NewMixture(components), make([]float32, s.Next()*s.dim)
	random.Normals(rng, s.noise)
	s.q.Move(s.noise, rng)
	return s.noise
}

func (s *Search) centred(share, scale float64) []tilt.Component {
	return []tilt.Component{{Share: share, Mean: make([]float32, s.dim), Along: scale, Across: scale}}
}

// evened raises the shares to a power below 1, which keeps small pieces alive, and makes them sum to 1.
func evened(components []tilt.Component, power float64) []tilt.Component {
	components = slices.Clone(components)
	for k, c := range components {
		components[k].Share = math.Pow(c.Share, power)
	}
	return normalised(components)
}

// Learn takes the margins of the noise that was last drawn, in the shape [rows, branches].
func (s *Search) Learn(margins []float64) {
	rng, first := random.New(s.seed, random.Search, 2*len(s.history.rounds)+1), s.Samples()
	s.history.add(s.q, s.noise, s.dim, margins)
	if s.Scouting() {
		s.advanceScouts(rng)
		return
	}
	if s.Arrived() {
		s.Trials++
	}
	s.countHits(first)
	for column := len(s.Branches); column < len(s.history.margins); column++ {
		s.Branches = append(s.Branches, newBranch(column))
	}
	for k := range s.Branches {
		if b := &s.Branches[k]; b.active() {
			s.advance(b, rng)
		}
	}
	for k, b := range s.Branches {
		if b.State != Reached && b.Probability < 1e-4*s.reached() {
			s.Branches[k].State = Negligible
		}
	}
	if s.Done() && s.Arrived() && s.seeds == nil {
		s.sendScouts(rng)
	}
}

// countHits measures the round that begins at a sample.
func (s *Search) countHits(first int) {
	var hits []point
	for i := first; i < s.Samples(); i++ {
		if s.history.highest(i) > 0 {
			hits = append(hits, point{weight: math.Exp(-s.q.LogRatio(s.history.z[i]))})
		}
	}
	s.Hits, s.Worth, s.drawn = len(hits), effective(hits), s.Samples()-first
}

func (s *Search) advance(b *Branch, rng *rand.Rand) {
	ranked, worth := s.history.ranked(b), eliteShare*float64(s.batch)
	if float64(len(ranked)) <= worth { // The known pieces leave a scout too little room.
		b.State = Negligible
		return
	}
	b.advance(ranked, worth, rng)
}

// reached returns roughly the probability of the branches that are reached.
func (s *Search) reached() (sum float64) {
	for _, b := range s.Branches {
		if b.State == Reached {
			sum += b.Probability
		}
	}
	return sum
}

// Probability returns roughly that of a margin above a level, in any branch. The samples that
// give it also steered the search, so it is not unbiased.
func (s *Search) Probability(level float64) (sum float64) {
	for i, logSum := range s.history.logSums {
		if s.history.highest(i) > level {
			sum += math.Exp(-logSum)
		}
	}
	return min(sum, 1)
}

// Tilt returns the components of the branches that are reached, with shares that sum to 1.
func (s *Search) Tilt() (components []tilt.Component) {
	for _, b := range s.Branches {
		if b.State == Reached {
			components = append(components, b.components...)
		}
	}
	return evened(components, 0.7)
}

// normalised returns the components with shares that sum to 1.
func normalised(components []tilt.Component) []tilt.Component {
	components, total := slices.Clone(components), 0.0
	for _, c := range components {
		total += c.Share
	}
	for k := range components {
		components[k].Share /= total
	}
	return components
}
