package flow

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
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
	// Times, if set, holds the times at which the run evaluates the flow. The network is asked about none outside their range.
	Times []float64
	// Budget, if set, is the most rows of all evaluations together. What it cannot pay for goes unchecked.
	Budget int
}

// Run returns what it measured that an ordinary flow would not show, in words, or "" if there is nothing. If the evidence
// is clear, it also returns the flags of up to three other conventions that fit, the likeliest first. A finding
// without them is no sign of a misreading: reflowed and undertrained flows draw one. A sound model takes about three evaluations.
func (d Diagnosis) Run(ctx context.Context) (finding string, cures []string, err error) {
	c := d.Conventions.Canonical()
	e := newExaminer(d, c)
	if e.rows < float64(len(e.z)/e.dim) {
		return "", nil, nil
	}
	out, err := e.at(ctx, c.converter()(0))
	if err != nil {
		return "", nil, err
	}
	e.findIdle(out)
	variance := e.variance(ctx, c, 0)
	if math.IsInf(variance, 1) {
		return "its output at t = 0 is not finite", nil, nil
	}
	// A prediction of the noise is first asked for a little after t = 0, where large data already show.
	if variance > startLimit && (c.Predicts != PredictsNoise || !e.large(ctx, c)) {
		cures = e.cures(ctx, c, variance)
		if cures != nil || !e.large(ctx, c) {
			return fmt.Sprintf("the end that it predicts at t = 0 varies with the noise (variance %.2g over %d rows, where an "+
				"ordinary flow has under %.2g)", variance, len(e.z)/e.dim, startLimit), cures, nil
		}
	}
	finding, cures = e.doubt(ctx, c)
	return finding, cures, nil
}

// examiner compares conventions on shared evaluations. A network may refuse a time
// that it never expected, so here an error only rules out the conventions that led to it.
type examiner struct {
	*probe
	// midpoints lie between each row of the noise and the next.
	midpoints       *probe
	ownNoise, known bool
	// last is the run's last time, and spread the variance of its noise if that is above 1.
	last, spread float64
}

func newExaminer(d Diagnosis, c Conventions) examiner {
	rows := cmp.Or(d.Rows, 256)
	if d.Budget > 0 { // Four rows are the fewest that tell much, and ten evaluations are the most that are of use.
		rows = min(rows, max(4, d.Budget/10))
	}
	e := examiner{probe: newProbe(d.Network, d.Noise, rows), ownNoise: d.Noise != nil, known: d.Known, last: 1, spread: 1}
	if z := widened(e.z); e.ownNoise {
		_, variance := e.averages(z, z)
		e.spread = max(1, variance)
	} else if e.dim <= 32 && rows >= 4 {
		e.standardize()
	}
	if d.Budget > 0 {
		e.rows = float64(d.Budget)
	}
	if len(d.Times) > 0 {
		e.last = slices.Max(d.Times)
		first, last := c.NetworkTime(0), c.NetworkTime(e.last)
		e.low, e.high = min(first, last), max(first, last)
	}
	between := make([]float32, len(e.z))
	for i := range between {
		between[i] = (e.z[i] + e.z[(i+e.dim)%len(e.z)]) / 2
	}
	e.midpoints = newProbe(d.Network, between, len(between))
	e.midpoints.allowance = e.allowance
	return e
}

// variance returns that of x̂₁(z, t), as a share of the noise's.
func (e examiner) variance(ctx context.Context, c Conventions, t float64) float64 {
	_, variance, _ := e.moments(ctx, c, t)
	return variance / e.spread
}

// large reports whether data on a large scale explain a variance at t = 0, as a network's error grows with them. They show
// in the predicted mean, or in a variance that grows fast: it is (t·s²)² for data of variance s², and level for a reflowed model.
func (e examiner) large(ctx context.Context, c Conventions) bool {
	offset, variance, _ := e.moments(ctx, c, 0)
	if variance < offset/10 {
		return true
	}
	return slices.ContainsFunc([]float64{0.1, 0.01}, func(t float64) bool {
		_, later, _ := e.moments(ctx, c, t)
		return later > 2.5*variance && !math.IsInf(later, 1)
	})
}
