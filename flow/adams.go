package flow

import (
	"context"
	"math"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Adams predicts each step by the Adams–Bashforth rule of order 2, and evaluates the field there. That slope then also corrects
// the step, by the Adams–Moulton rule of order 3, as in UniPC (arXiv 2302.04867). With equal steps h:
//
//	x[k+1] = y[k] + h·(3·v[k] − v[k−1])/2,  v[k+1] = v(x[k+1], t[k+1])
//	y[k+1] = y[k] + h·(5·v[k+1] + 8·v[k] − v[k−1])/12
//
// The result is the last x, so the field is never asked at the last time.
const (
	predictorSlopes = 2
	correctorSlopes = 3
	// greatestGain bounds Σ|weight|/|h|, by which a rule magnifies the slopes' errors. The predictor's is 1 + h/h′,
	// so a step that is more than seven times the one before is predicted as Euler's is.
	greatestGain = 8
)

// rule holds the weights of the latest slopes, newest first.
type rule [correctorSlopes]float64

func adams(ctx context.Context, times []float64, x []float32, slope func(dst, x []float32, at Stage) error) error {
	moves, totals := adamsMoves(times)
	slopes := make([][]float32, min(correctorSlopes, len(moves)))
	for j := range slopes {
		slopes[j] = make([]float32, len(x))
	}
	scale := make([]float32, 1)
	for step, move := range moves {
		if err := ctx.Err(); err != nil {
			return err
		}
		at := Stage{Step: step, T: float64(float32(times[step])), Dt: totals[step]}
		if at.T != 1 {
			at.OpenDt = at.Dt
		}
		if err := slope(slopes[step%len(slopes)], x, at); err != nil {
			return err
		}
		for age := range min(step+1, len(move)) {
			scale[0] = float32(move[age])
			kernel.Map(kernel.AddScaled, x, scale, x, slopes[(step-age)%len(slopes)])
		}
	}
	return nil
}

// adamsMoves returns the rules for x[k+1] − x[k]: each undoes the last prediction, corrects that step, and predicts its own.
// It also returns each slope's total weight in the result. An integral along the path that takes those is of the same order.
func adamsMoves(times []float64) (moves []rule, totals []float64) {
	steps := max(len(times)-1, 0)
	moves, totals = make([]rule, steps), make([]float64, steps)
	var undone rule
	for k := range steps {
		predictor := interpolate(times[:k+1], predictorSlopes, times[k], times[k+1])
		var corrector rule
		if k > 0 {
			corrector = interpolate(times[:k+1], correctorSlopes, times[k-1], times[k])
		}
		for age := range min(k+1, correctorSlopes) {
			moves[k][age] = predictor[age] + corrector[age] - undone[age]
			totals[k-age] += moves[k][age]
		}
		copy(undone[1:], predictor[:]) // At the next step, each slope is one older.
	}
	return moves, totals
}

// interpolate returns the rule that integrates, from a to b, the polynomial through the slopes at the last count times.
// While its gain is too great, the oldest slope is left out.
func interpolate(times []float64, count int, a, b float64) rule {
	for count = min(count, len(times)); count > 1; count-- {
		nodes := times[len(times)-count:]
		var weights rule
		var sum float64
		for age := range count {
			j := count - 1 - age
			// Simpson's rule is exact for these polynomials.
			weights[age] = (b - a) * (lagrange(nodes, j, a) + 4*lagrange(nodes, j, (a+b)/2) + lagrange(nodes, j, b)) / 6
			sum += math.Abs(weights[age])
		}
		if sum <= greatestGain*math.Abs(b-a) {
			return weights
		}
	}
	return rule{b - a}
}

// lagrange returns, at t, the polynomial that is 1 at node j and 0 at the others.
func lagrange(nodes []float64, j int, t float64) float64 {
	product := 1.0
	for i, node := range nodes {
		if i != j {
			product *= (t - node) / (nodes[j] - node)
		}
	}
	return product
}
