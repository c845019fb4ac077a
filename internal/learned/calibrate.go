package learned

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/vector"
	"github.com/sriw-flow/sriw/internal/numeric/weights"
	"github.com/sriw-flow/sriw/samples"
)

// These were chosen on ring2. More centres, or narrower ones, chase the thin
// places of the sampler's distribution, which raises the variance.
const (
	centres = 16
	overlap = 8 // a centre's width, in mean squared distances to the nearest centre
	ridge   = 0.02 / centres
)

// Calibrate fits a smooth correction that makes weighted samples agree with
// reference samples of the model in the mass of 16 overlapping regions. It is
// raking (Deville and Särndal 1992) with a small ridge: the offsets a minimise
// mean(w·exp(a·m)) − a·mean_reference(m) + ridge·‖a‖²/2, for memberships m.
func Calibrate(weighted, reference *samples.Samples) (*checkpoints.Calibration, error) {
	if err := checkPair(weighted, reference); err != nil {
		return nil, err
	}
	c := new(checkpoints.Calibration)
	var spread float64
	c.Centres, spread = kMeans(weighted)
	c.Width = cmp.Or(overlap*spread, 1)
	target := make([]float64, len(c.Centres))
	for x := range slices.Chunk(reference.X, reference.Dim) {
		floats.AddScaled(target, float64(reference.Dim)/float64(len(reference.X)), c.Memberships(x))
	}
	w, logMean := weights.Shares(weighted.LogWeights, weighted.Sets()*weighted.N)
	memberships := make([][]float64, len(w))
	for i := range memberships {
		memberships[i] = c.Memberships(weighted.Row(i))
	}
	loss := func(gradient, a []float64) float64 {
		floats.Scale(-1, floats.AddScaledTo(gradient, target, -ridge, a))
		sum := ridge*floats.Dot(a, a)/2 - floats.Dot(a, target)
		for i, m := range memberships {
			mass := w[i] * math.Exp(floats.Dot(a, m))
			sum += mass
			floats.AddScaled(gradient, mass, m)
		}
		return sum
	}
	scratch := make([]float64, len(target))
	result, err := optimize.Minimize(optimize.Problem{
		Func: func(a []float64) float64 { return loss(scratch, a) },
		Grad: func(gradient, a []float64) { loss(gradient, a) },
	}, make([]float64, len(target)), &optimize.Settings{GradientThreshold: 1e-5, MajorIterations: 1000}, &optimize.LBFGS{})
	if err != nil {
		return nil, fmt.Errorf("calibrating the weights: %w", err)
	}
	c.Offsets = result.X
	floats.AddConst(-logMean, c.Offsets)
	return c, nil
}

// kMeans returns centres from Lloyd's iterations after k-means++ seeding, and
// the mean squared distance to the nearest.
func kMeans(s *samples.Samples) (found [][]float32, spread float64) {
	count := min(s.Sets()*s.N, 10000)
	nearest, distances := make([]int, count), slices.Repeat([]float64{math.Inf(1)}, count)
	assign := func(k int) {
		for i := range count {
			if d := vector.SquaredDistance(s.Row(i), found[k]); d < distances[i] {
				nearest[i], distances[i] = k, d
			}
		}
	}
	for rng, pick := random.New(0, random.Order, 0), 0; len(found) < centres; {
		found = append(found, slices.Clone(s.Row(pick)))
		assign(len(found) - 1)
		cumulative := floats.CumSum(make([]float64, count), distances)
		pick, _ = slices.BinarySearch(cumulative, rng.Float64()*cumulative[count-1])
	}
	for range 10 {
		var sizes [centres]float32
		for i, k := range nearest {
			sizes[k]++
			for j, x := range s.Row(i) {
				found[k][j] += (x - found[k][j]) / sizes[k]
			}
			distances[i] = math.Inf(1)
		}
		for k := range found {
			assign(k)
		}
	}
	return found, floats.Sum(distances) / float64(count)
}
