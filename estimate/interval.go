package estimate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/internal/numeric/scalar"
)

// point is f at a sample, and that sample's share of the weight.
type point struct{ value, weight float64 }

// ranking holds the samples in rising order of f.
type ranking []point

func rank(w, values []float64) ranking {
	r := make(ranking, len(w))
	for i := range r {
		r[i] = point{values[i], w[i]}
	}
	slices.SortFunc(r, func(a, b point) int { return cmp.Compare(a.value, b.value) })
	return r
}

// distinct returns the number of values that f takes.
func (r ranking) distinct() int {
	count := 1
	for i, next := range r[1:] {
		if next.value != r[i].value {
			count++
		}
	}
	return count
}

func (r ranking) zerosAndOnes() bool {
	return !slices.ContainsFunc(r, func(p point) bool { return p.value != 0 && p.value != 1 })
}

// side holds Σw and Σw² over the samples on one side of a step of f.
type side struct{ mass, squares float64 }

func (s *side) add(weight float64) {
	s.mass += weight
	s.squares += weight * weight
}

func (r ranking) total() (all side) {
	for _, p := range r {
		all.add(p.weight)
	}
	return all
}

// crossings is how many samples may be expected to cross a step of f, although none did. The
// chance of that is e⁻⁵, or 8% at worst, when they cross in antithetic pairs.
const crossings = 5

// crossed returns how much of a mass may belong on the other side of a step, if a sample has the given
// weight. For the mass 1 and N equal weights it is c/(N + c), the form of Wilson's (1927) bound.
func crossed(mass, weight float64) float64 {
	return mass * crossings * weight / (mass + crossings*weight)
}

// unseen returns how far the mean may lie below and above the estimate because of sets of a kind
// that was not drawn. Coupled sets often agree exactly on a stepped f, and so show no variance,
// although now and then a set has one more sample beyond a step. Every gap between values of f
// counts as a step. A smooth f has small gaps, so it keeps the gain of a coupling.
func (r ranking) unseen() (down, up float64) {
	all := r.total()
	var below side
	for i, next := range r[1:] {
		below.add(r[i].weight)
		above := side{all.mass - below.mass, all.squares - below.squares}
		if below.mass <= 0 || above.mass <= 0 {
			continue
		}
		// A sample that crosses weighs as those of the lighter side do: a rare event may have been given small weights.
		weight := min(below.squares/below.mass, above.squares/above.mass)
		gap := next.value - r[i].value
		down = max(down, gap*crossed(above.mass, weight))
		up = max(up, gap*crossed(below.mass, weight))
	}
	return down, up
}

// tailSlope returns how much more one of the largest values adds to the estimate by its excess over
// the rest than one of the smallest takes away. A few sets often hide a skew that their samples show.
func (r ranking) tailSlope() (slope float64) {
	size := min(leastTail, len(r)/2)
	for i, small := range r[:size] {
		large := r[len(r)-1-i]
		slope += large.weight*(large.value-r[len(r)-1-size].value) - small.weight*(r[size].value-small.value)
	}
	return slope / float64(size)
}

// setInterval takes Student's interval across sets, lengthens it on the side to which the sets'
// errors are skewed and for sets not seen, and adds what the weights may get wrong.
// The interval of a·f + b is that of f, mapped likewise, unless f is constant.
func (r *Result) setInterval(m moments, seen ranking, bias float64, sets int) {
	t := distuv.StudentsT{Sigma: 1, Nu: float64(sets - 1)}.Quantile(0.975)
	distinct := seen.distinct()
	least, most := seen[0].value, seen[len(seen)-1].value
	down, up := seen.unseen()
	if distinct == 1 && seen.zerosAndOnes() { // An event that always or never came.
		least, most = 0, 1
		down = crossed(1, seen.total().squares)
		up = down
	}
	setSlope, tailSlope := m.skewness*m.stderr, 0.0
	if distinct > fewValues {
		tailSlope = seen.tailSlope()
	}
	low := m.mean - max(down, scalar.ScoreReach(t, m.stderr, -min(setSlope, tailSlope)))
	high := m.mean + max(up, scalar.ScoreReach(t, m.stderr, max(setSlope, tailSlope)))

	// The bias is in standard deviations of f, which for two values depend on the mean at that end.
	biasAt := func(end float64) float64 {
		if distinct > 2 {
			return r.BiasBound
		}
		return max(r.BiasBound, bias*math.Sqrt(max(0, (end-least)*(most-end))))
	}
	// Missing mass may lie at any value seen. It is one cause of the bias, so the larger of the two counts.
	low -= max(biasAt(low), r.MissingMass*(m.mean-least))
	high += max(biasAt(high), r.MissingMass*(most-m.mean))

	if 2*distinct <= len(seen) || seen.zerosAndOnes() { // Values that repeat show f's range.
		low, high = max(low, least), min(high, most)
	}
	r.CI95 = &[2]float64{low, high}
}
