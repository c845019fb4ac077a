package rare

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/weights"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/samples"
)

// The solver's error is measured on checkedNoises, of which leastInside must end in the event.
const checkedNoises, leastInside = 300, 20

// finer returns the settings of the reference: RK4, with twice the evaluations of a solver of
// order 1 or 2, three times those of RK4 or four times those of Adams, and at least 24 steps.
// A grid that was given may be far better than equal steps, so its own steps are divided.
func finer(s joint.Settings) joint.Settings {
	steps := len(s.Times()) - 1
	switch s.Solver {
	case flow.RK4:
		steps *= 3
	case flow.Adams: // as many steps, of four evaluations each
	default:
		steps = steps * s.Solver.Stages() / 2
	}
	s.Solver, s.Steps = flow.RK4, min(max(steps, 24), limit.Steps)
	if s.Grid == nil {
		return s
	}
	given := len(s.Grid) - 1
	parts, divided := (s.Steps+given-1)/given, flow.Grid{0}
	for k, to := range s.Grid[1:] {
		for part := parts - 1; part >= 0; part-- {
			divided = append(divided, to-(to-s.Grid[k])*float64(part)/float64(parts))
		}
	}
	s.Grid, s.Steps = divided, len(divided)-1
	return s
}

// solverCure returns the flags of the finer solver. After Euler it also names Adams, which is often enough, at Euler's cost.
func solverCure(e *checkpoints.SolverError) string {
	if cmp.Or(e.Solver, flow.Euler) != flow.Euler {
		return e.Cure()
	}
	return e.Cure() + ", or try --solver adams, which costs no more than euler"
}

// sameSolver reports whether two settings discretise a flow alike.
func sameSolver(a, b joint.Settings) bool {
	return a.Solver == b.Solver && slices.Equal(a.Times(), b.Times())
}

// measureSolver integrates some of the tilt's noises with the sampler's solver and with a finer one. They follow from
// the tilt's seed alone, so that every shard finds the same. If nothing can be measured it warns, and returns nil.
func (t *Target) measureSolver(ctx context.Context, own joint.Sampler, tilt *checkpoints.Tilt, log *slog.Logger) (
	*checkpoints.SolverError, error) {
	const unmeasured = "the solver's error on the event was not measured: "
	own.N, own.Coupling, own.Trace, own.Tilt = 1, flow.Independent, 0, tilt.Noise
	own.Seed = random.Derive(tilt.Search.Seed, random.Reference, 0)
	reference := own
	reference.Settings = finer(own.Settings)
	ours, logWeights, err := t.marginsUnder(ctx, own)
	if err != nil {
		return nil, err
	}
	theirs, _, err := t.marginsUnder(ctx, reference)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		log.Warn(fmt.Sprintf("%swith %d steps of rk4, %v", unmeasured, reference.Steps, err))
		return nil, nil
	}
	if a, b := positives(ours), positives(theirs); min(a, b) < leastInside {
		log.Warn(fmt.Sprintf("%sof %d tilted noises, %d end in it with this solver and %d with %d steps of rk4. "+
			"If those counts are far apart, so are the probabilities: train the tilt with a finer solver",
			unmeasured, checkedNoises, a, b, reference.Steps))
		return nil, nil
	}
	e := &checkpoints.SolverError{
		Solver: own.Solver, Steps: len(own.Times()) - 1, FinerSolver: reference.Solver, FinerSteps: reference.Steps,
		FinerGrid: reference.Grid, Effective: min(effective(ours, logWeights), effective(theirs, logWeights)),
		Noises: checkedNoises, Cost: int(math.Round(checkedNoises * (1 + reference.Evaluations()/own.Evaluations()))),
	}
	e.Relative, e.StdErr = relativeChange(ours, theirs, logWeights)
	return e, nil
}

func (t *Target) marginsUnder(ctx context.Context, s joint.Sampler) (margins, logWeights []float64, err error) {
	err = s.Stream(ctx, 0, checkedNoises, func(batch *samples.Samples) error {
		more, err := t.Margins(ctx, batch.X)
		margins, logWeights = append(margins, more...), append(logWeights, batch.LogWeights...)
		return err
	})
	return margins, logWeights, err
}

func positives(margins []float64) int {
	return floats.Count(func(m float64) bool { return m > 0 }, margins)
}

// effective returns (Σw)²/Σw² over the noises inside the event.
func effective(margins, logWeights []float64) float64 {
	var inside weights.Tally
	for i, m := range margins {
		if m > 0 {
			inside.Add(math.Exp(logWeights[i]))
		}
	}
	return inside.Effective()
}

// relativeChange returns P(ours > 0)/P(theirs > 0) − 1 and its standard error, from the margins of the same noises.
//
// Few noises cross the boundary, so counting them is noisy. The step at 0 is replaced by a ramp from −h to h, on which every
// nearby margin's shift counts. Where the tail is exponential, the ramp multiplies both probabilities by the same factor.
// With the terms a = w·ramp(ours) and b = w·ramp(theirs), R = Σa/Σb has the variance Σ(a − R·b)²/(Σb)², by the delta method.
func relativeChange(ours, theirs, logWeights []float64) (change, stderr float64) {
	w := make([]float64, len(logWeights))
	for i, logWeight := range logWeights {
		w[i] = math.Exp(logWeight)
	}
	h := rampWidth(ours, theirs, w)
	a, b := ramped(ours, w, h), ramped(theirs, w, h)
	total := floats.Sum(b)
	ratio := floats.Sum(a) / total
	floats.AddScaled(a, -ratio, b)
	squares := floats.Dot(a, a)
	if h == 0 { // That no noise crossed does not show that none would: allow for one.
		squares += floats.Dot(b, b) / float64(positives(theirs))
	}
	return ratio - 1, math.Sqrt(squares) / total
}

// ramped returns w·min(1, max(0, ½ + margin/2h)), which at h = 0 is the weight inside the event.
func ramped(margins, w []float64, h float64) []float64 {
	terms := make([]float64, len(margins))
	for i, m := range margins {
		if m > 0 && m >= h {
			terms[i] = w[i]
		} else if m > -h {
			terms[i] = w[i] * (0.5 + m/(2*h))
		}
	}
	return terms
}

// rampWidth starts from twice the event's median margin, and narrows that while the ramp adds more than a quarter to either
// probability, as it does if it reaches common samples. It returns 0 for margins that move in jumps, such as those of a count.
func rampWidth(ours, theirs, w []float64) float64 {
	var inside, insideWeights []float64
	unmoved := 0
	for i, m := range ours {
		if m > 0 {
			inside, insideWeights = append(inside, m), append(insideWeights, w[i])
		}
		if m > 0 && m == theirs[i] {
			unmoved++
		}
	}
	if 2*unmoved > len(inside) {
		return 0
	}
	stat.SortWeighted(inside, insideWeights)
	h := 2 * stat.Quantile(0.5, stat.Empirical, inside, insideWeights)
	growth := func(margins []float64) float64 {
		return floats.Sum(ramped(margins, w, h)) / floats.Sum(ramped(margins, w, 0))
	}
	for range 6 {
		if max(growth(ours), growth(theirs)) <= 1.25 {
			return h
		}
		h /= 2
	}
	return 0
}
