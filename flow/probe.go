package flow

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/numeric/random"
)

// probe asks a network about fixed noise, once for each time.
type probe struct {
	network Field
	dim     int
	z       []float32
	answers map[question]answer
	// idle marks the coordinates that the network leaves alone, as it does padding. No measure counts them.
	idle []bool
	*allowance
}

// allowance holds the least and the greatest of the network's own times that may be asked about, and the rows that are left.
type allowance struct{ low, high, rows float64 }

var errBeyondAllowance = errors.New("the start check may not make this evaluation")

// question is a time of the network's own, and the multiple of the noise that it is given.
type question struct{ time, in float32 }

type answer struct {
	out []float32
	err error
}

// newProbe takes about 4,096 numbers, in 2 rows or more, from the noise if that has enough.
func newProbe(network Field, noise []float32, mostRows int) *probe {
	dim, all := network.Dim(), math.Inf(1)
	p := &probe{network: network, dim: dim, answers: map[question]answer{}, idle: make([]bool, dim), allowance: &allowance{-all, all, all}}
	size := dim * max(2, min(mostRows, 4096/dim))
	if len(noise) >= 2*dim {
		p.z = noise[:min(size, len(noise)/dim*dim)]
		return p
	}
	p.z = make([]float32, size)
	random.Normals(random.New(0, random.Probes, 0), p.z)
	return p
}

// standardize gives each coordinate of the noise a mean of 0 and a variance of 1, so that a few rows measure a slope exactly.
func (p *probe) standardize() {
	z := widened(p.z)
	for j := range p.dim {
		mean, variance := p.column(z, z, j)
		for i := j; i < len(z); i += p.dim {
			p.z[i] = float32((z[i] - mean) / math.Sqrt(variance))
		}
	}
}

// at returns the network's output.
func (p *probe) at(ctx context.Context, q conversion) ([]float32, error) {
	key, rows := question{float32(q.time), float32(q.in)}, len(p.z)/p.dim
	a, ok := p.answers[key]
	if ok {
		return a.out, a.err
	}
	if key.time < float32(p.low) || key.time > float32(p.high) || p.rows < float64(rows) {
		return nil, errBeyondAllowance
	}
	p.rows -= float64(rows)
	x := make([]float32, len(p.z))
	for i := range x {
		x[i] = key.in * p.z[i]
	}
	a.out = make([]float32, len(x))
	a.err = p.network.Velocity(ctx, a.out, x, slices.Repeat([]float32{key.time}, rows))
	p.answers[key] = a
	return a.out, a.err
}

// findIdle marks the coordinates in which an output is exactly 0, or exactly the state, unless all are.
func (p *probe) findIdle(out []float32) {
	for j := range p.dim {
		zero, same := true, true
		for i := j; i < len(out); i += p.dim {
			zero, same = zero && out[i] == 0, same && out[i] == p.z[i]
		}
		p.idle[j] = zero || same
	}
	if !slices.Contains(p.idle, false) {
		clear(p.idle)
	}
}

// nearest returns the time to ask about for the start of some conventions. The run's last time stands in for an end
// that it stops short of, and a time that was asked about already for one within the margin.
func (p *probe) nearest(q conversion, c Conventions) float64 {
	scale := cmp.Or(c.TimeScale, 1)
	time := min(max(q.time, p.low), p.high)
	if math.Abs(time-q.time) > 0.26*scale {
		return q.time
	}
	for _, end := range []float64{p.low, p.high} {
		if _, ok := p.answers[question{float32(end), float32(q.in)}]; ok && math.Abs(end-time) < 1.1*margin*scale {
			return end
		}
	}
	return time
}

// ends returns x̂₁(z, t) under canonical conventions. Where that would magnify the network's own
// error (a hundredfold for a prediction of the noise), it is scaled down to the output's units.
func (p *probe) ends(ctx context.Context, c Conventions, t float64) ([]float64, error) {
	q, path := c.converter()(t), c.Path
	if t == 0 {
		q.time = p.nearest(q, c)
	}
	if c.Rectifies() {
		path = Rectified
	}
	out, err := p.at(ctx, q)
	if err != nil {
		return nil, err
	}
	a, b := path.At(t).End()
	a, b = a+b*q.a, b*q.b
	unit := max(1, math.Abs(b)) * cmp.Or(c.SourceScale, 1)
	if c.Predicts == PredictsScore { // A score is a prediction of the noise, divided by σ.
		unit = max(unit, math.Abs(a))
	}
	ends := make([]float64, len(out))
	for i := range ends {
		ends[i] = (a*float64(p.z[i]) + b*float64(out[i])) / unit
	}
	return ends, nil
}

// moments returns the square of the mean, and the variance, of x̂₁(z, t), each averaged over the coordinates.
// The variance is +Inf if it is not finite or cannot be had.
func (p *probe) moments(ctx context.Context, c Conventions, t float64) (offset, variance float64, err error) {
	ends, err := p.ends(ctx, c, t)
	if err != nil {
		return 0, math.Inf(1), err
	}
	offset, variance = p.averages(ends, ends)
	if math.IsNaN(variance) {
		return 0, math.Inf(1), nil
	}
	return offset, variance, nil
}

// averages returns the square of x's mean, and its covariance with y, each averaged over the coordinates that are not idle.
func (p *probe) averages(x, y []float64) (offset, covariance float64) {
	count := 0.0
	for j, idle := range p.idle {
		if !idle {
			mean, own := p.column(x, y, j)
			offset, covariance, count = offset+mean*mean, covariance+own, count+1
		}
	}
	return offset / count, covariance / count
}

// column returns the mean of one coordinate of x, and its covariance with that of y.
func (p *probe) column(x, y []float64, j int) (mean, covariance float64) {
	rows, other := float64(len(x)/p.dim), 0.0
	for i := j; i < len(x); i += p.dim {
		mean, other = mean+x[i]/rows, other+y[i]/rows
	}
	for i := j; i < len(x); i += p.dim {
		covariance += (x[i] - mean) * (y[i] - other) / (rows - 1)
	}
	return mean, covariance
}

func widened(x []float32) []float64 {
	wide := make([]float64, len(x))
	for i := range x {
		wide[i] = float64(x[i])
	}
	return wide
}
