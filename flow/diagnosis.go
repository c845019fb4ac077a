package flow

import (
	"cmp"
	"context"
	"fmt"
	"math"
)

// Diagnosis is the start check of a network from elsewhere, with a search for conventions that fit it better.
type Diagnosis struct {
	// Network is the model as it came, with no conventions applied and no guidance.
	Network     Field
	Conventions Conventions
	// Noise, if set, holds rows from the model's own source, in place of N(0, I).
	Noise []float32
	// Rows is the most rows of an evaluation. The default is 256.
	Rows int
	// Known says that the conventions are beyond doubt, so that no evaluations are spent on others.
	Known bool
}

// Run returns what is amiss, in words, or "" if nothing is. It then also returns the flags of up to three
// other conventions that would pass, the likeliest first. A sound model takes about four evaluations.
func (d Diagnosis) Run(ctx context.Context) (finding string, cures []string, err error) {
	e := newExaminer(d)
	c := d.Conventions.Canonical()
	start, err := e.start(ctx, c)
	if err != nil {
		return "", nil, err
	}
	switch {
	case math.IsInf(start.Variance, 1):
		finding = "its output at t = 0 is not finite"
	case start.Variance > startLimit:
		finding = fmt.Sprintf("the end that it predicts at t = 0 varies with the noise (variance %.2g, where an ordinary "+
			"flow has under %.2g)", start.Variance, startLimit)
	case !d.Known:
		finding = e.doubt(ctx, c)
	}
	if finding == "" {
		return "", nil, nil
	}
	if !d.Known {
		cures = e.cures(ctx, c)
	}
	if start.Variance > startLimit && start.Passed() && cures == nil {
		return "", nil, nil // The data's scale explains the variance, and nothing else does.
	}
	return finding, cures, nil
}

// examiner compares conventions on shared evaluations. A network may refuse a time
// that it never expected, so here an error only rules out the conventions that led to it.
type examiner struct {
	*probe
	// midpoints lie between each row of the noise and the next.
	midpoints *probe
	ownNoise  bool
}

func newExaminer(d Diagnosis) examiner {
	p := newProbe(d.Network, d.Noise, cmp.Or(d.Rows, 256))
	between := make([]float32, len(p.z))
	for i := range between {
		between[i] = (p.z[i] + p.z[(i+p.dim)%len(p.z)]) / 2
	}
	return examiner{p, newProbe(d.Network, between, len(between)), d.Noise != nil}
}

// mirror returns the conventions that swap the noise and the data. On the rectified and cosine
// paths that is again a flow of independent pairs, so an exact model passes the start check both ways.
func (c Conventions) mirror() Conventions {
	c.FlipTime = !c.FlipTime
	switch c.Predicts {
	case PredictsData:
		c.Predicts = PredictsNoise
	case PredictsNoise:
		c.Predicts = PredictsData
	}
	return c
}

// doubt returns a reason to reject conventions that pass at t = 0, or "".
func (e examiner) doubt(ctx context.Context, c Conventions) string {
	if c.Path == VariancePreserving {
		return ""
	}
	if c.Path == "" && e.still(ctx, c) {
		return "its output hardly changes from t = 0 to t = 1"
	}
	offset, variance, _ := e.moments(ctx, c.mirror(), 0)
	if variance > startLimit || e.ownNoise {
		return ""
	}
	// At t = 1 the model predicts the mean of its source.
	if offset > 0.05 && offset > 25*variance {
		return "at t = 1 it implies a source whose mean is not 0"
	}
	if c.Predicts == "" && e.startsInData(ctx, c) {
		return "it looks like data near t = 0 and like noise near t = 1"
	}
	return ""
}

// startsInData reports whether x̂₁ bends soon after the start, and far more than its mirror does. Leaving the noise it is
// affine in z, with a bend of order t⁴ that only data on a large scale make felt. Leaving the data it is t times their score.
func (e examiner) startsInData(ctx context.Context, c Conventions) bool {
	const soon = 0.03
	bend := e.bend(ctx, c, soon)
	if !(bend > 1e-3 && bend > 25*e.bend(ctx, c.mirror(), soon)) {
		return false
	}
	sooner := e.bend(ctx, c, soon/10)
	return sooner > bend/300 && sooner < 1
}

// still reports whether the output is about the same at all times, as it is when the network expects larger ones.
func (e examiner) still(ctx context.Context, c Conventions) bool {
	return e.change(ctx, c, 1) < 0.02 && e.change(ctx, c, 0.5) < 0.02
}

// change returns the mean squared change of the output from time 0 to t.
func (e examiner) change(ctx context.Context, c Conventions, t float64) (mean float64) {
	from, err1 := e.at(ctx, c.clock(0))
	to, err2 := e.at(ctx, c.clock(t))
	if err1 != nil || err2 != nil {
		return math.NaN()
	}
	for i := range from {
		step := float64(to[i] - from[i])
		mean += step * step / float64(len(from))
	}
	return mean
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
