package crossentropy

import (
	"cmp"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/numeric/tilt"
	"github.com/sriw-flow/sriw/internal/numeric/weights"
)

// history holds every sample of a search. All rounds count as one draw from the
// mixture of their distributions, which gives a sample the weight
// N(z; 0, I)/Σ_r n_r·q_r(z): the balance heuristic of multiple importance sampling.
// The weights of the samples in a region then sum to its probability.
type history struct {
	rounds  []round
	z       [][]float32
	margins [][]float64 // of each branch, with −∞ for NaN
	logSums []float64   // log Σ_r n_r·q_r(z)/N(z; 0, I)
}

type round struct {
	q        *tilt.Mixture
	logCount float64
}

// add records a round's noise from q, and its margins in the shape [rows, branches].
func (h *history) add(q *tilt.Mixture, z []float32, dim int, margins []float64) {
	rows := len(z) / dim
	latest := round{q, math.Log(float64(rows))}
	for i, row := range h.z {
		h.logSums[i] = tilt.LogAdd(h.logSums[i], latest.logCount+q.LogRatio(row))
	}
	h.rounds = append(h.rounds, latest)
	for row := range slices.Chunk(z, dim) {
		sum := math.Inf(-1)
		for _, r := range h.rounds {
			sum = tilt.LogAdd(sum, r.logCount+r.q.LogRatio(row))
		}
		h.z, h.logSums = append(h.z, row), append(h.logSums, sum)
	}
	if h.margins == nil {
		h.margins = make([][]float64, len(margins)/rows)
	}
	for i, m := range margins {
		if math.IsNaN(m) {
			m = math.Inf(-1)
		}
		h.margins[i%len(h.margins)] = append(h.margins[i%len(h.margins)], m)
	}
}

// point is a sample as one branch sees it.
type point struct {
	z              []float32
	margin, weight float64
	// depth is the margin as a quantile of N(0, 1). It does not depend on the margin's units, and is linear in z for a half-space.
	depth float64
	fold  int
}

// ranked returns the samples that a branch sees, in falling order of its margin.
func (h *history) ranked(b *Branch) []point {
	points := make([]point, 0, len(h.z))
	for i, z := range h.z {
		if b.sees(z) {
			weight := math.Exp(-min(h.logSums[i], 300))
			points = append(points, point{z: z, margin: h.margins[b.Column][i], weight: weight, fold: i % folds})
		}
	}
	total := mass(points)
	slices.SortFunc(points, func(a, b point) int { return cmp.Compare(b.margin, a.margin) })
	above := 0.0
	for rest := points; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].margin == rest[0].margin {
			n++
		}
		tied := mass(rest[:n])
		for i := range n {
			rest[i].depth = -tilt.Quantile((above + tied/2) / total)
		}
		above, rest = above+tied, rest[n:]
	}
	return points
}

// highest returns the greatest margin of a sample's branches.
func (h *history) highest(sample int) float64 {
	best := math.Inf(-1)
	for _, margins := range h.margins {
		best = max(best, margins[sample])
	}
	return best
}

func mass(points []point) (sum float64) {
	for _, p := range points {
		sum += p.weight
	}
	return sum
}

// effective returns the effective number of points, (Σw)²/Σw².
func effective(points []point) float64 {
	var all weights.Tally
	for _, p := range points {
		all.Add(p.weight)
	}
	return all.Effective()
}

// above returns the first of some ranked points, whose margins exceed a level.
func above(ranked []point, level float64) []point {
	if n := slices.IndexFunc(ranked, func(p point) bool { return p.margin <= level }); n >= 0 {
		return ranked[:n]
	}
	return ranked
}

// levelFor returns the highest margin above which the ranked points are worth a number of equal ones.
// The few heaviest count as the next does, so that a stray weight cannot hold the search back.
func levelFor(ranked []point, worth float64) float64 {
	var heaviest [4]float64 // in rising order
	sum, squares := 0.0, 0.0
	for _, p := range ranked {
		w, n := heaviest[0], float64(len(heaviest))
		if s := sum + n*w; w > 0 && s*s >= worth*(squares+n*w*w) {
			return p.margin
		}
		sum, squares = sum+min(w, p.weight), squares+min(w, p.weight)*min(w, p.weight)
		heaviest[0] = max(w, p.weight)
		slices.Sort(heaviest[:])
	}
	return ranked[len(ranked)-1].margin
}

// levelAt returns the highest margin above which the ranked points have a probability.
func levelAt(ranked []point, probability float64) float64 {
	for _, p := range ranked {
		if probability <= 0 {
			return p.margin
		}
		probability -= p.weight
	}
	return ranked[len(ranked)-1].margin
}

// capped returns copies of the points whose weights sum to 1, with the heaviest
// cut down until all are worth a number of equal ones, or half their count.
func capped(points []point, worth float64) []point {
	points, worth = slices.Clone(points), min(worth, float64(len(points))/2)
	limit := slices.MaxFunc(points, func(a, b point) int { return cmp.Compare(a.weight, b.weight) }).weight
	for effective(points) < worth {
		limit *= 0.7
		for i := range points {
			points[i].weight = min(points[i].weight, limit)
		}
	}
	total := mass(points)
	for i := range points {
		points[i].weight /= total
	}
	return points
}
