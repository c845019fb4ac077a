// Package selection picks n of a pool's M candidates, at random but well
// spread, so that each candidate's expected share is exactly 1/M.
//
// The pool is split into n strata, and dealt into hands with one member of
// each. One hand is drawn, and a member of a stratum of N_h has the share N_h/M
// (Horvitz and Thompson 1952). Only the deal and the draw bear on that
// expectation. The split and the balancing of hands only lower the variance.
package selection

import "math/rand/v2"

// Hand is the outcome of a selection.
type Hand struct {
	// Chosen holds the candidate that stands for each stratum, and Sizes the size of that stratum.
	Chosen, Sizes []int
	// Strata holds the stratum of every candidate.
	Strata []int
}

// Choose draws a hand of n from the pool whose distances are d. At a spread of
// 0 the strata give the least variance, and at 1 outliers get strata of their own.
// It overwrites the distances.
func Choose(d *Distances, n int, spread float64, rng *rand.Rand) Hand {
	strata := stratify(d, n, spread, rng)
	members := make([][]int, n)
	for i, h := range strata {
		members[h] = append(members[h], i)
	}
	sizes := make([]int, n)
	for h := range members {
		sizes[h] = len(members[h])
	}

	columns := deal(members, rng)
	balance(columns, members, d, rng)

	drawn := rng.IntN(len(columns[0]))
	chosen := make([]int, n)
	for h, column := range columns {
		chosen[h] = column[drawn]
	}
	return Hand{Chosen: chosen, Sizes: sizes, Strata: strata}
}
