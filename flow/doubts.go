package flow

import (
	"context"
	"fmt"
	"math"
)

// doubt returns a reason to reject conventions that pass at t = 0, or "", and the flags that would remove it.
func (e examiner) doubt(ctx context.Context, c Conventions) (finding string, cures []string) {
	if e.known || e.last < 0.5 || c.Path.Tabled() {
		return "", nil
	}
	if late := min(e.last, 0.9); c.resemblesEDM() && e.variance(ctx, c, late) < 0.01 {
		return fmt.Sprintf("at t = %.2g its prediction still hardly follows the state (variance %.2g), as if its time were a level of noise",
			late, e.variance(ctx, c, late)), c.curedBy(Conventions{Path: EDM})
	}
	if e.still(ctx, c) {
		return fmt.Sprintf("its output hardly changes from t = 0 to t = %.2g (mean square %.2g)", e.last, e.change(ctx, c, e.last)),
			e.cures(ctx, c, math.Inf(1))
	}
	if e.overruns(ctx, c) {
		offset, _, _ := e.moments(ctx, c, 0.5)
		return fmt.Sprintf("at t = 0.5 it predicts an end of size %.2g whatever the state", math.Sqrt(offset)), c.curedBy(c.scaled(1))
	}
	if finding = e.backwards(ctx, c); finding == "" {
		return "", nil
	}
	if offset, _, _ := e.moments(ctx, c, 0); offset > 0.25 { // Read the other way, its source would not have the mean 0 either.
		return finding, nil
	}
	return finding, e.cures(ctx, c, math.Inf(1))
}

// resemblesEDM reports whether c gives a denoiser a falling time whose scale, like EDM's 80, is no count of steps such as 1000.
// No measure tells such a network from one of very narrow data, so the scale must decide.
func (c Conventions) resemblesEDM() bool {
	digits := math.Log10(c.TimeScale)
	return c.Predicts == PredictsData && c.FlipTime && c.Path == "" && c.TimeScale > 2 && math.Abs(digits-math.Round(digits)) > 0.02
}

// still reports whether the output is about the same at all times, as it is when the network expects larger ones.
func (e examiner) still(ctx context.Context, c Conventions) bool {
	limit := 0.01
	switch {
	case c.Predicts == PredictsData: // That of narrow data changes little.
		limit = 1e-4
	case c.Predicts == "" && c.Path != "": // Such a flow leaves N(0, I) where it is.
		return false
	}
	return e.last >= 0.5 && e.change(ctx, c, e.last) < limit && e.change(ctx, c, 0.5) < limit
}

// overruns reports whether the network responds to times below 1, and runs away at those that c gives it.
func (e examiner) overruns(ctx context.Context, c Conventions) bool {
	if c.TimeScale < 100 || c.Path.Tabled() {
		return false
	}
	start, _, _ := e.moments(ctx, c, 0)
	offset, variance, _ := e.moments(ctx, c, 0.5)
	return offset > 25*(1+start+variance) && e.change(ctx, c.scaled(1), 0.5) > 0.01
}

// mirror returns the conventions that swap the noise and the data. On the rectified and cosine
// paths that is again a flow of independent pairs, so an exact model passes the start check both ways.
func (c Conventions) mirror() (_ Conventions, ok bool) {
	c.FlipTime = !c.FlipTime
	switch c.Predicts {
	case "":
	case PredictsData:
		c.Predicts = PredictsNoise
	case PredictsNoise:
		c.Predicts = PredictsData
	default:
		return c, false
	}
	return c, c.Path != VariancePreserving && !c.Rectifies()
}

// backwards returns a sign that the model is read from the data to the noise, or "".
func (e examiner) backwards(ctx context.Context, c Conventions) string {
	mirror, ok := c.mirror()
	if !ok || e.ownNoise {
		return ""
	}
	offset, variance, _ := e.moments(ctx, mirror, 0)
	if variance > startLimit {
		return ""
	}
	// At t = 1 the model predicts the mean of its source. Just before, a share of the data's mean is still in that.
	if start, _, _ := e.moments(ctx, c, 0); offset > 0.05 && offset > 25*variance && offset > start {
		return fmt.Sprintf("at t = %.2g it implies a source whose mean is about %.2g from 0", e.last, math.Sqrt(offset))
	}
	if c.Predicts == "" && e.startsInData(ctx, c, mirror) {
		return "it looks like data near t = 0 and like noise near t = 1"
	}
	return ""
}

// startsInData reports whether x̂₁ bends soon after the start, and far more than its mirror does. Leaving the noise it is
// affine in z, with a bend of order t⁴ that only data on a large scale make felt. Leaving the data it is t times their score.
func (e examiner) startsInData(ctx context.Context, c, mirror Conventions) bool {
	const soon = 0.03
	bend := e.bend(ctx, c, soon)
	if !(bend > 1e-3 && bend > 25*e.bend(ctx, mirror, max(soon, 1-e.last))) {
		return false
	}
	sooner := e.bend(ctx, c, soon/10)
	return sooner > bend/300 && sooner < 1
}

// change returns the mean squared change of the output from time 0 to t.
func (e examiner) change(ctx context.Context, c Conventions, t float64) float64 {
	at := c.converter()
	start := at(0)
	start.time = e.nearest(start, c)
	from, err1 := e.at(ctx, start)
	to, err2 := e.at(ctx, at(t))
	if err1 != nil || err2 != nil {
		return math.NaN()
	}
	steps := widened(to)
	for i := range steps {
		steps[i] -= float64(from[i])
	}
	offset, variance := e.averages(steps, steps)
	return offset + variance
}

// bend returns the mean squared second difference of x̂₁(z, t) in z.
func (e examiner) bend(ctx context.Context, c Conventions, t float64) (mean float64) {
	ends, err1 := e.ends(ctx, c, t)
	between, err2 := e.midpoints.ends(ctx, c, t)
	if err1 != nil || err2 != nil {
		return math.NaN()
	}
	for i := range ends {
		second := ends[i] + ends[(i+e.dim)%len(ends)] - 2*between[i]
		mean += second * second / float64(len(ends))
	}
	return mean
}
