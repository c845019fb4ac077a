package flow

import (
	"context"
	"math"
)

// Start is the result of the start check. If a flow was trained on independent pairs of noise and
// data, the noise says nothing of the end, so x̂₁(z, 0) is the data's mean for every z.
type Start struct {
	// Variance is that of x̂₁(z, 0) over z ~ N(0, I), averaged over the coordinates. It is +Inf if any value is not finite.
	Variance float64
	// Limit is the most that passes: 0.2, or a hundredth of the data's variance if that is needed and is more.
	Limit float64
}

// Passed reports whether the variance is within the limit.
func (s Start) Passed() bool { return s.Variance <= s.Limit }

// startLimit lies between ordinary trained flows (up to 0.11) and reflowed ones, whose
// variance is that of their data: about 1 if standardised, and 0.25 for photographs in [−1, 1].
const startLimit = 0.2

// CheckStart runs the start check on a field. It takes one evaluation of at most 256 rows, and three more
// if the variance is above 0.2. The noise is always the same. The check cannot see a scaled time, nor
// a reversed one in a model that is accurate at both ends; Diagnosis looks for those too.
func CheckStart(ctx context.Context, f Field, path Path) (Start, error) {
	p, c := newProbe(f, nil, 256), Conventions{Path: path}.Canonical()
	_, variance, err := p.moments(ctx, c, 0)
	s := Start{Variance: variance, Limit: startLimit}
	if err != nil || s.Passed() || math.IsInf(variance, 1) {
		return s, err
	}
	// For data of variance s², x̂₁(z, t) has about the variance (t·s²/(1 + t²·s²))², which peaks at s²/4 when t = 1/s.
	// That gives the scale without integrating, which a misread model would take to any size.
	for _, t := range []float64{0.003, 0.015, 0.07} {
		_, later, err := p.moments(ctx, c, t)
		if err != nil {
			return s, err
		}
		if !math.IsInf(later, 1) {
			s.Limit = max(s.Limit, 4*later/100)
		}
	}
	return s, nil
}
