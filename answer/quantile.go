package answer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/internal/numeric/multilevel"
)

// A quantile is read from the means of 1[f ≤ t] on a grid of t, so it takes no memory for samples.

// gridAround returns about count rising values: the sorted pilot's own, so that an f of few values has them exactly, and others
// that are dense where the pilot puts the quantile q, and reach far beyond its range.
func gridAround(pilot []float64, q float64, count int) []float64 {
	if pilot == nil {
		return nil
	}
	n, spread := float64(len(pilot)), stat.StdDev(pilot, nil)
	if !(spread > 0) {
		spread = max(math.Abs(pilot[0]), 1)
	}
	at := func(z float64) float64 { // the pilot's quantile at Φ(z), with tails that grow ever faster
		edge := distuv.UnitNormal.Quantile(1 - 0.5/n)
		switch {
		case z < -edge:
			return pilot[0] - spread*math.Expm1(-edge-z)
		case z > edge:
			return pilot[len(pilot)-1] + spread*math.Expm1(z-edge)
		}
		place := distuv.UnitNormal.CDF(z)*n - 0.5
		i := min(max(int(place), 0), len(pilot)-2)
		return pilot[i] + (place-float64(i))*(pilot[i+1]-pilot[i])
	}
	centre := distuv.UnitNormal.Quantile(q)
	doubt := math.Sqrt(q*(1-q)/n) / distuv.UnitNormal.Prob(centre) // of the pilot's quantile, in z
	grid, reach := slices.Clone(pilot), math.Asinh(12/doubt)
	for k := range count {
		grid = append(grid, at(centre+doubt*math.Sinh(reach*(2*float64(k)/float64(count-1)-1))))
	}
	if whole(pilot) { // A count has its steps at whole numbers.
		for _, t := range grid {
			grid = append(grid, math.Round(t))
		}
	}
	slices.Sort(grid)
	return slices.Compact(grid)
}

func whole(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return v != math.Round(v) })
}

// below writes 1[value ≤ t] for each t of a grid. A weight goes on the side of the smaller tail, where it adds least noise.
func below(dst, grid []float64, value, weight, q float64) {
	under, over := weight, 0.0
	if q > 0.5 {
		under, over = 1, 1-weight
	}
	for k, t := range grid {
		if dst[k] = over; value <= t {
			dst[k] = under
		}
	}
}

// quantile inverts the estimated distribution, whose columns start at some place. The interval holds every value of
// the grid at which the distribution's own interval allows q (Woodruff 1952), and the next one below.
func (j *job) quantile(q float64, grid []float64, start int, t float64) estimate.Quantile {
	means := make([]multilevel.Mean, len(grid))
	for k := range means {
		means[k] = j.Ledger.Mean(start+k, t)
	}
	k := slices.IndexFunc(means, func(m multilevel.Mean) bool { return m.Estimate >= q })
	if k < 0 {
		return estimate.Quantile{Q: q, Estimate: grid[len(grid)-1]}
	}
	found := estimate.Quantile{Q: q, Estimate: grid[k]}
	if k > 0 && !j.Scales.Stepped {
		found.Estimate -= (grid[k] - grid[k-1]) * (means[k].Estimate - q) / (means[k].Estimate - means[k-1].Estimate)
	}
	low, high := k-1, k
	for low >= 0 && means[low].Estimate+means[low].Up >= q {
		low--
	}
	for high < len(grid) && means[high].Estimate-means[high].Down < q {
		high++
	}
	if low >= 0 && high < len(grid) {
		found.CI95 = &[2]float64{grid[low], grid[high]}
	}
	return found
}
