package flow

import (
	"context"
	"math"

	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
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
	p := newProbe(f, nil, 256)
	return p.start(ctx, Conventions{Path: path}.Canonical())
}

// probe asks a network about fixed noise, once for each time.
type probe struct {
	network Field
	dim     int
	z       []float32
	answers map[float32]answer
}

type answer struct {
	out []float32
	err error
}

// newProbe takes about 4,096 numbers, in 2 rows or more, from the noise if that has enough.
func newProbe(network Field, noise []float32, mostRows int) *probe {
	dim := network.Dim()
	p := &probe{network: network, dim: dim, answers: map[float32]answer{}}
	size := dim * max(2, min(mostRows, 4096/dim))
	if len(noise) >= 2*dim {
		p.z = noise[:min(size, len(noise)/dim*dim)]
		return p
	}
	p.z = make([]float32, size)
	random.Normals(random.New(0, random.Probes, 0), p.z)
	return p
}

// at returns the network's output at its own time.
func (p *probe) at(ctx context.Context, clock float64) ([]float32, error) {
	a, ok := p.answers[float32(clock)]
	if !ok {
		times := make([]float32, len(p.z)/p.dim)
		kernel.Fill(times, float32(clock))
		a.out = make([]float32, len(p.z))
		a.err = p.network.Velocity(ctx, a.out, p.z, times)
		p.answers[float32(clock)] = a
	}
	return a.out, a.err
}

// ends returns x̂₁(z, t) under canonical conventions. Where that would magnify the network's own
// error (a hundredfold for a prediction of the noise), it is scaled down to the output's units.
func (p *probe) ends(ctx context.Context, c Conventions, t float64) ([]float64, error) {
	out, err := p.at(ctx, c.clock(t))
	if err != nil {
		return nil, err
	}
	point := c.Path.At(t)
	a, b := point.End()
	switch {
	case c.Predicts == PredictsData:
		a, b = 0, 1
	case c.Predicts == PredictsNoise:
		a, b = 1/point.Sigma, -1 // x̂₁·α/σ
	case b > 1:
		a, b = a/b, 1
	}
	if c.Predicts == "" && c.FlipTime {
		b = -b
	}
	ends := make([]float64, len(out))
	for i := range ends {
		ends[i] = a*float64(p.z[i]) + b*float64(out[i])
	}
	return ends, nil
}

// moments returns the square of the mean, and the variance, of x̂₁(z, t), each averaged over the coordinates.
func (p *probe) moments(ctx context.Context, c Conventions, t float64) (offset, variance float64, err error) {
	ends, err := p.ends(ctx, c, t)
	if err != nil {
		return 0, math.Inf(1), err
	}
	rows, dim := float64(len(ends)/p.dim), float64(p.dim)
	for j := range p.dim {
		mean := 0.0
		for i := j; i < len(ends); i += p.dim {
			mean += ends[i] / rows
		}
		for i := j; i < len(ends); i += p.dim {
			variance += (ends[i] - mean) * (ends[i] - mean) / (rows - 1) / dim
		}
		offset += mean * mean / dim
	}
	if math.IsNaN(variance) {
		return 0, math.Inf(1), nil
	}
	return offset, variance, nil
}

func (p *probe) start(ctx context.Context, c Conventions) (Start, error) {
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
