// Package tilt holds the distribution of noise that favours a rare event.
package tilt

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
)

// Defensive is the share of N(0, I) in every mixture. No weight exceeds its reciprocal.
const Defensive = 0.1

// The range of a component. At the narrowest, float32 still has about a hundred values to a standard deviation.
const (
	Narrowest = 1e-4
	Widest    = 100.0
	Farthest  = 100.0
)

// Component is a Gaussian with the standard deviation Along in the direction of its mean, and Across in all others.
type Component struct {
	Share         float64
	Mean          []float32
	Along, Across float64
}

// Mixture is q: some components, and the defensive share of N(0, I).
type Mixture struct {
	parts []part
}

// part is a component, with its share of the whole mixture.
type part struct {
	Component
	inverseNorm float64 // 1/‖mean‖, or 0 for the mean 0
	logFactor   float64 // log(share/√det Σ)
}

// NewMixture takes one or more components, whose shares need not sum to 1.
func NewMixture(components []Component) *Mixture {
	total, dim := 0.0, len(components[0].Mean)
	for _, c := range components {
		total += c.Share
	}
	q := new(Mixture)
	for _, c := range components {
		c.Share *= (1 - Defensive) / total
		q.add(c)
	}
	q.add(Component{Defensive, make([]float32, dim), 1, 1})
	return q
}

func (q *Mixture) add(c Component) {
	p := part{Component: c}
	if square := exactDot(c.Mean, c.Mean); square > 0 {
		p.inverseNorm = 1 / math.Sqrt(square)
	} else {
		p.Along = p.Across
	}
	p.logFactor = math.Log(p.Share) - math.Log(p.Along) - float64(len(p.Mean)-1)*math.Log(p.Across)
	q.parts = append(q.parts, p)
}

// LogRatio returns log q(z)/N(z; 0, I).
func (q *Mixture) LogRatio(z []float32) float64 {
	sum, square := math.Inf(-1), exactDot(z, z)
	for _, p := range q.parts {
		along, across := p.offset(z)
		sum = LogAdd(sum, p.logFactor+(square-along*along/(p.Along*p.Along)-across/(p.Across*p.Across))/2)
	}
	return sum
}

// Offset returns the function that splits z − mean into its coordinate along the mean, and the squared length of the rest.
func Offset(mean []float32) func(z []float32) (along, across float64) {
	var q Mixture
	q.add(Component{1, mean, 1, 1})
	return q.parts[0].offset
}

// offset splits z − mean into its coordinate along the mean, and the squared length of the rest.
func (p *part) offset(z []float32) (along, across float64) {
	for j, m := range p.Mean {
		gap := float64(z[j]) - float64(m)
		along += gap * float64(m)
		across += gap * gap
	}
	along *= p.inverseNorm
	return along, max(0, across-along*along)
}

// Move turns rows that are each N(0, I) into rows that are each q. One number
// in (0, 1) gives a row its component and its place along the mean, and the n
// rows take theirs from n equal slices, in a random order.
func (q *Mixture) Move(z []float32, rng *rand.Rand) {
	dim := len(q.parts[0].Mean)
	n := len(z) / dim
	for i, slice := range rng.Perm(n) {
		u, k := (float64(slice)+rng.Float64())/float64(n), 0
		for ; k < len(q.parts)-1 && u >= q.parts[k].Share; k++ {
			u -= q.parts[k].Share
		}
		q.parts[k].move(z[i*dim:][:dim], Quantile(u/q.parts[k].Share))
	}
}

// move sets z to mean + Along·t·e + Across·(z − (z·e)·e), where e is the mean's direction.
func (p *part) move(z []float32, t float64) {
	reach := 1 + (p.Along*t-p.Across*exactDot(z, p.Mean)*p.inverseNorm)*p.inverseNorm
	for j, m := range p.Mean {
		z[j] = float32(reach*float64(m) + p.Across*float64(z[j]))
	}
}

// Quantile is that of N(0, 1), kept finite at either end.
func Quantile(u float64) float64 { return mathext.NormalQuantile(min(max(u, 0x1p-200), 1-0x1p-53)) }

func exactDot(a, b []float32) (sum float64) {
	for j, x := range a {
		sum += float64(x) * float64(b[j])
	}
	return sum
}

// LogAdd returns log(eᵃ + eᵇ). b must be finite.
func LogAdd(a, b float64) float64 { return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b))) }
