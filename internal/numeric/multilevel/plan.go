package multilevel

import (
	"math"
	"math/bits"
)

// Planner says what the levels cost and what is wanted of them.
type Planner struct {
	// Costs holds that of a row at each level. The last is the top's.
	Costs []float64
	// Targets are the columns whose variance is to be small.
	Targets []Span
	// Coupled is the share of a mean's variance that a group's coupling is thought to leave.
	Coupled float64
	// Doubt is the number of rows, of those seen so far, in which a preview is assumed to have failed unseen.
	Doubt float64
	// Checked says that each row of the top also needs the level below, to measure the top's bias.
	Checked bool
	// Round says that counts of the form 2^k or 3·2^k are better balanced.
	Round bool
}

// Shares returns the rows that each level should see for a cost of 1. It tries every choice of levels, with
// n_l ∝ √(V_l/c_l), where V_l is the variance that level l foretells and the levels below it do not.
func (p Planner) Shares(fits []Fit) (best []float64) {
	top := len(p.Costs) - 1
	unexplained := make([]float64, top)
	for l := range unexplained {
		unexplained[l] = fits[l].unexplained(p.Targets, p.Doubt)
	}
	least := math.Inf(1)
	for chosen := range uint(1) << top {
		shares, variance := p.try(chosen, unexplained)
		// The fits are noisy, so a level must earn its place.
		if variance *= math.Pow(1.06, float64(bits.OnesCount(chosen))); variance < least {
			best, least = shares, variance
		}
	}
	return best
}

// try returns the best shares for the levels whose bits are set, and their variance for a cost of 1.
func (p Planner) try(chosen uint, unexplained []float64) (shares []float64, variance float64) {
	top := len(p.Costs) - 1
	shares = make([]float64, top+1)
	carried := p.Checked && chosen>>(top-1)&1 == 0
	before, gain, last, sum := 1.0, p.Coupled, math.Inf(1), 0.0
	for l, cost := range p.Costs {
		left := 0.0
		switch {
		case l < top && chosen>>l&1 == 0:
			continue
		case l < top:
			left = unexplained[l]
		case carried:
			cost += p.Costs[top-1]
		}
		own := gain * (before - left)
		if shares[l] = math.Sqrt(own / cost); !(own > 0) || shares[l] >= last {
			return nil, math.Inf(1)
		}
		// What a preview misses is rough, so the coupling removes less of it.
		before, gain, last, sum = left, math.Cbrt(p.Coupled), shares[l], sum+math.Sqrt(own*cost)
	}
	for l := range shares {
		shares[l] /= sum
	}
	if carried {
		shares[top-1] = shares[top]
	}
	return shares, sum * sum
}

// Least returns the cost of the smallest group.
func (p Planner) Least() float64 {
	top := len(p.Costs) - 1
	if p.Checked {
		return p.Costs[top] + p.Costs[top-1]
	}
	return p.Costs[top]
}

// Counts turns shares into whole rows that cost at most the given amount, which must be at least Least.
// No level gets more than most rows. The cheapest level in use takes what the others leave.
func (p Planner) Counts(shares []float64, cost float64, most int) []int {
	top, lowest := len(shares)-1, 0
	for shares[lowest] == 0 {
		lowest++
	}
	carried := p.Checked && shares[top-1] == shares[top]
	counts, above, left := make([]int, len(shares)), 0, cost
	for l := top; l >= lowest; l-- {
		if shares[l] == 0 || carried && l == top-1 {
			continue
		}
		each := p.Costs[l]
		if l == top {
			each = p.Least() // That keeps enough for the level below.
		}
		affordable := min(int(left/each+1e-9), most)
		n := min(affordable, max(1, int(math.Round(shares[l]*cost))))
		if l == lowest || carried && l == top && lowest == top-1 {
			n = affordable
		}
		if n = p.rounded(n); p.Checked && l == top-1 {
			n = max(n, above)
		} else if n <= above {
			continue
		}
		counts[l], above, left = n, n, left-float64(n)*p.Costs[l]
		if carried && l == top {
			counts[top-1], left = n, left-float64(n)*p.Costs[top-1]
		}
	}
	return counts
}

// rounded keeps the two leading bits of a count, if that is asked for.
func (p Planner) rounded(n int) int {
	if !p.Round || n < 16 {
		return n
	}
	low := bits.Len(uint(n)) - 2
	return n >> low << low
}
