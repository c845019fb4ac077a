package metrics

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// KendallTauB returns Kendall's τ_b, which allows for ties, or 0 if either list is constant.
func KendallTauB(x, y []float64) float64 {
	var agreement, untiedX, untiedY int
	for i := range x {
		for j := range i {
			a, b := cmp.Compare(x[i], x[j]), cmp.Compare(y[i], y[j])
			agreement, untiedX, untiedY = agreement+a*b, untiedX+a*a, untiedY+b*b
		}
	}
	if untiedX == 0 || untiedY == 0 {
		return 0
	}
	return float64(agreement) / math.Sqrt(float64(untiedX)*float64(untiedY))
}

// descending returns the indices of x from its largest value down. Ties keep their order.
func descending(x []float64) []int {
	order := make([]int, len(x))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(x[b], x[a]) })
	return order
}

// ranks gives tied values the mean of their ranks.
func ranks(x []float64) []float64 {
	order, r := descending(x), make([]float64, len(x))
	for from := 0; from < len(x); {
		to := from + 1
		for to < len(x) && x[order[to]] == x[order[from]] {
			to++
		}
		for _, i := range order[from:to] {
			r[i] = float64(from+to+1) / 2
		}
		from = to
	}
	return r
}

// Spearman returns Spearman's ρ with mean ranks for ties, or 0 if either list is constant.
func Spearman(x, y []float64) float64 {
	if rho := stat.Correlation(ranks(x), ranks(y), nil); !math.IsNaN(rho) {
		return rho
	}
	return 0
}

// GradedAP returns Σ g_i·Prec@i / Σ g_i, where g holds the grades in the order
// of falling scores and Prec@i is the mean of the first i. As in the paper,
// grades are shifted up to 0 if any is negative, and then divided by the
// largest if that is above 1. If all are 0, so is the result.
func GradedAP(scores, grades []float64) float64 {
	if len(grades) == 0 {
		return 0
	}
	shift := min(0, slices.Min(grades))
	scale := max(1, slices.Max(grades)-shift)
	var total, sum float64
	for position, i := range descending(scores) {
		g := (grades[i] - shift) / scale
		total += g
		sum += g * total / float64(position+1)
	}
	return sum / cmp.Or(total, 1)
}
