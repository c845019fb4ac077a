package flow

import (
	"cmp"
	"math"

	"github.com/sriw-flow/sriw/internal/guard/choice"
)

// Path names an affine Gaussian probability path, X_t = α(t)·X₁ + σ(t)·X₀.
// The empty name means Rectified.
type Path string

// The paths.
const (
	// Rectified has α = t and σ = 1 − t.
	Rectified Path = "rectified"
	// Cosine has α = sin(πt/2) and σ = cos(πt/2).
	Cosine Path = "cosine"
	// VariancePreserving has α² + σ² = 1 and α = exp(−½∫β), with β linear from
	// 20 at the noise to 0.1 at the data (Song et al., arXiv 2011.13456). Its
	// α(0) is 0.0066, so N(0, I) is close to its start but not exactly it.
	VariancePreserving Path = "vp"
)

// Check returns an error if the path is unknown.
func (p Path) Check() error {
	return choice.Check("path", cmp.Or(p, Rectified), Rectified, Cosine, VariancePreserving)
}

// PathPoint holds a path's coefficients at one time. σ′ appears only as σσ′,
// which stays finite at t = 1 on every path.
type PathPoint struct {
	Alpha, DAlpha, Sigma, SigmaDSigma float64
}

// At returns the coefficients at time t.
func (p Path) At(t float64) PathPoint {
	switch p {
	case Cosine:
		alpha, sigma := math.Sin(math.Pi/2*t), math.Sin(math.Pi/2*(1-t))
		return PathPoint{alpha, math.Pi / 2 * sigma, sigma, -math.Pi / 2 * alpha * sigma}
	case VariancePreserving:
		const low, high = 0.1, 20
		beta, integral := low+(high-low)*(1-t), (low+(high-low)*(1-t)/2)*(1-t)
		alpha := math.Exp(-integral / 2)
		return PathPoint{alpha, alpha * beta / 2, math.Sqrt(-math.Expm1(-integral)), -alpha * alpha * beta / 2}
	}
	return PathPoint{t, 1, 1 - t, t - 1}
}

// Score returns a and b such that ∇ log p_t(x) = a·x + b·v, for t < 1. On the
// rectified path that is (t·v − x)/(1 − t).
func (p PathPoint) Score() (a, b float64) {
	scale := p.DAlpha*p.Sigma*p.Sigma - p.Alpha*p.SigmaDSigma
	return -p.DAlpha / scale, p.Alpha / scale
}

// End returns a and b such that E[X₁ | X_t = x] = a·x + b·v, for t < 1. On the
// rectified path that is x + (1 − t)·v.
func (p PathPoint) End() (a, b float64) {
	scale := p.DAlpha*p.Sigma*p.Sigma - p.Alpha*p.SigmaDSigma
	return -p.SigmaDSigma / scale, p.Sigma * p.Sigma / scale
}
