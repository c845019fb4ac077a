package selection

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// mostSweeps bounds the passes of a local search, which nearly always ends sooner.
	mostSweeps = 30
	// tie is added to every distance, so that equal candidates are shared evenly among strata.
	tie = 1e-6
)

// stratify returns each candidate's stratum in a split that makes
//
//	Σ_h (the distances between pairs in h) / N_h^spread
//
// small. At a spread of 0 that is the variance of a stratified estimate under
// the energy kernel. No stratum is empty.
func stratify(d *Distances, n int, spread float64, rng *rand.Rand) []int {
	divisors := make([]float64, d.count+2)
	for size := range divisors {
		divisors[size] = math.Pow(float64(max(size, 1)), spread)
	}
	s := newSplit(d, centres(d, n, rng), divisors)
	for range mostSweeps {
		if !s.improve() {
			break
		}
	}
	return s.stratum
}

// centres picks n different candidates that lie far apart, as k-means++ does
// (Arthur and Vassilvitskii 2007).
func centres(d *Distances, n int, rng *rand.Rand) []int {
	picked := make([]int, 0, n)
	odds := slices.Repeat([]float64{math.MaxFloat32}, d.count)
	for range n {
		// The least of Exp(1)/odds falls on each candidate in proportion to its odds.
		next, least := 0, math.Inf(1)
		for i, o := range odds {
			if wait := rng.ExpFloat64() / o; o > 0 && wait < least {
				next, least = i, wait
			}
		}
		picked = append(picked, next)
		for i, distance := range d.row(next) {
			odds[i] = min(odds[i], float64(distance*distance)+tie*tie)
		}
		odds[next] = 0
	}
	return picked
}

// split is a division of the pool into strata, with the sums that price a move.
type split struct {
	d        *Distances
	divisors []float64   // size^spread, by size
	stratum  []int       // of each candidate
	sizes    []int       // of each stratum
	pairs    []float64   // the distances within each stratum, summed
	reach    [][]float64 // from each stratum's members to each candidate, summed
}

// newSplit puts each candidate with the nearest centre.
func newSplit(d *Distances, centres []int, divisors []float64) *split {
	n := len(centres)
	s := &split{d: d, divisors: divisors, stratum: make([]int, d.count), sizes: make([]int, n), pairs: make([]float64, n)}
	s.reach = slices.Collect(slices.Chunk(make([]float64, n*d.count), d.count))
	for i := range d.count {
		row, nearest := d.row(i), 0
		for h, centre := range centres {
			if centre == i {
				nearest = h
				break
			}
			if row[centre] < row[centres[nearest]] {
				nearest = h
			}
		}
		s.join(i, nearest)
	}
	return s
}

func (s *split) join(i, h int) {
	s.stratum[i] = h
	s.sizes[h]++
	s.pairs[h] += s.reach[h][i]
	s.addReach(i, h, 1)
}

func (s *split) leave(i, h int) {
	s.addReach(i, h, -1)
	s.pairs[h] -= s.reach[h][i]
	s.sizes[h]--
}

func (s *split) addReach(i, h int, sign float64) {
	reach := s.reach[h]
	for j, distance := range s.d.row(i) {
		reach[j] += sign * (float64(distance) + tie)
	}
	reach[i] -= sign * tie
}

// improve moves each candidate to the stratum where it costs least, and reports whether any moved.
func (s *split) improve() (moved bool) {
	for i, from := range s.stratum {
		if s.sizes[from] == 1 {
			continue
		}
		to := from
		least := s.term(from, 0, 0) - s.term(from, -s.reach[from][i], -1) - 1e-9
		for h := range s.sizes {
			if price := s.term(h, s.reach[h][i], 1) - s.term(h, 0, 0); h != from && price < least {
				to, least = h, price
			}
		}
		if to != from {
			s.leave(i, from)
			s.join(i, to)
			moved = true
		}
	}
	return moved
}

// term returns a stratum's part of the cost, if it had more distance and more members.
func (s *split) term(h int, distance float64, members int) float64 {
	return (s.pairs[h] + distance) / s.divisors[s.sizes[h]+members]
}
