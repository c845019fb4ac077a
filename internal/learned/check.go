// Package learned measures and corrects the weights that a residual gives, against independent samples of the model.
package learned

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/vector"
	"github.com/sriw-flow/sriw/internal/numeric/weights"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/samples"
)

// probes is the number of pairs of points from which test functions are made.
const probes = 200

func checkPair(weighted, reference *samples.Samples) error {
	if err := cmp.Or(weighted.Check(), reference.Check()); err != nil {
		return err
	}
	if weighted.Dim != reference.Dim || reference.LogWeights != nil {
		return fault.Input("the reference must have no weights, and the dimension %d of the samples", weighted.Dim)
	}
	return nil
}

// Check compares weighted samples with independent samples of the model. Each
// of 200 random pairs of the latter, a and b, gives four test functions: the
// position along a − b, whether that is above a quantile, the squared distance
// from a, and whether that is below a quantile. The quantiles go down to 2%.
//
// Their biases include sampling noise, so the bound errs on the large side. It
// is a measurement, not a proof: a function with fine detail, such as the
// indicator of a small ball, can have a larger bias.
func Check(ctx context.Context, weighted, independent *samples.Samples) (checkpoints.Check, error) {
	if err := checkPair(weighted, independent); err != nil {
		return checkpoints.Check{}, err
	}
	w, logMean := weights.Shares(weighted.LogWeights, weighted.Sets()*weighted.N)
	c := checkpoints.Check{
		Sets: weighted.Sets(), MeanWeight: min(math.Exp(logMean), math.MaxFloat64), ESSShare: 1 / floats.Dot(w, w) / float64(len(w)),
	}
	within := make([]float64, 0, len(w))
	for set := range weighted.Sets() {
		normalised, _ := weights.Shares(weighted.Slice(set, set+1).LogWeights, weighted.N)
		within = append(within, normalised...)
	}
	var biases, ratios [probes][4]float64
	var holes [probes]float64
	err := parallel.For(0, probes, func(i int) error {
		rng, count := random.New(0, random.Reference, i), independent.Sets()*independent.N
		a, b := independent.Row(rng.IntN(count)), independent.Row(rng.IntN(count))
		distances, positions := [2][]float64{}, [2][]float64{}
		for side, s := range []*samples.Samples{weighted, independent} {
			distances[side], positions[side] = make([]float64, s.Sets()*s.N), make([]float64, s.Sets()*s.N)
			for row := range distances[side] {
				distances[side][row] = vector.SquaredDistance(s.Row(row), a)
				positions[side][row] = distances[side][row] - vector.SquaredDistance(s.Row(row), b)
			}
		}
		near, along := slices.Clone(distances[1]), slices.Clone(positions[1])
		rare := func(values []float64) float64 {
			return vector.Nth(values, int(0.02*math.Pow(25, rng.Float64())*float64(count)))
		}
		for j, f := range [][2][]float64{positions, below(positions, rare(along)), distances, below(distances, rare(near))} {
			biases[i][j], ratios[i][j] = judge(f[0], f[1], w, within, weighted.N)
		}
		// A ball around a that should hold 20 of the samples is a hole if it holds one or none.
		if ball := below(distances, vector.Nth(near, min(count-1, 20*count/len(w)))); floats.Sum(ball[0]) <= 1 && len(w) >= 40 {
			holes[i] = 1
		}
		return ctx.Err()
	})
	var all []float64
	for i := range probes {
		all, c.ErrorRatio = append(all, biases[i][:]...), c.ErrorRatio+floats.Sum(ratios[i][:])/(4*probes)
	}
	slices.Sort(all)
	c.Bias, c.WorstBias = all[len(all)*95/100], all[len(all)-1]
	c.Uncovered = floats.Sum(holes[:]) / probes
	return c, err
}

func below(values [2][]float64, threshold float64) (indicators [2][]float64) {
	for side, list := range values {
		indicators[side] = make([]float64, len(list))
		for i, v := range list {
			if v <= threshold {
				indicators[side][i] = 1
			}
		}
	}
	return indicators
}

// judge returns one function's bias in standard deviations, and one set's
// squared error over that of n independent samples.
func judge(values, reference, pooled, within []float64, n int) (bias, ratio float64) {
	truth, variance := stat.PopMeanVariance(reference, nil)
	if variance == 0 {
		return 0, 1
	}
	for first := 0; first < len(values); first += n {
		miss := floats.Dot(within[first:first+n], values[first:first+n]) - truth
		ratio += miss * miss * float64(n*n) / float64(len(values)) / variance
	}
	return math.Abs(floats.Dot(pooled, values)-truth) / math.Sqrt(variance), ratio
}

// Concerns says, in plain words, what a check found wrong.
func Concerns(c checkpoints.Check) (warnings []string) {
	if c.Uncovered >= 0.25 { // Any repulsion leaves some small thin places, which the bias bound reflects.
		warnings = append(warnings, fmt.Sprintf("this sampler leaves holes: it hardly visits about %.0f%% of the model's distribution, "+
			"which no weights can mend; sample with --pool 32 for exact weights, or lower lambda, or choose another objective", 100*c.Uncovered))
	}
	if c.ErrorRatio >= 1 {
		warnings = append(warnings, fmt.Sprintf("the weights do not help here: on test functions, a set's squared error was %.2f times that of independent sampling; "+
			"for expectations, sample with --pool 32 for exact weights, or use the objective none with a coupling", c.ErrorRatio))
	}
	return warnings
}
