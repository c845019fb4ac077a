package exact

import (
	"context"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/subspace"
	"github.com/sriw-flow/sriw/internal/numeric/tilt"
)

// Tilt is a distribution q of noise that favours a rare event: nine tenths a
// mixture of Gaussians, and a tenth N(0, I). A sample has the weight
// N(z; 0, I)/q(z) of its noise z, which is at most 10, and exact for any model
// and solver. A poor tilt costs variance, never bias. rare.Search finds one.
//
// The samples of a set are stratified over the components and along their
// means, so a standard error must be taken across sets.
type Tilt struct {
	Components []TiltComponent `json:"components"`
	// Basis, if set, holds orthonormal directions of the noise. The components are then
	// in their coordinates, and the rest of the noise stays N(0, I). A checkpoint holds it as a tensor.
	Basis [][]float32 `json:"-"`
}

// TiltComponent is one Gaussian of a tilt.
type TiltComponent struct {
	// Share is its part of the mixture. The shares sum to 1.
	Share float64   `json:"share"`
	Mean  []float32 `json:"mean"`
	// Along is the standard deviation in the direction of Mean, and Across that
	// in every other. If Mean is 0, Across holds in all directions.
	Along  float64 `json:"along"`
	Across float64 `json:"across"`
}

// Dim returns the dimension of the noise, or 0 if there are no components.
func (t *Tilt) Dim() int {
	if t.Basis != nil {
		return subspace.Basis(t.Basis).Dim()
	}
	return t.rank()
}

// rank returns the dimension of the components.
func (t *Tilt) rank() int {
	if len(t.Components) == 0 {
		return 0
	}
	return len(t.Components[0].Mean)
}

// Check returns an error if t is not a distribution.
func (t *Tilt) Check() error {
	if err := limit.Range("the number of a tilt's components", len(t.Components), 1, limit.TiltComponents); err != nil {
		return err
	}
	total := 0.0
	for k, c := range t.Components {
		if len(c.Mean) == 0 || len(c.Mean) != t.rank() {
			return fault.Input("a tilt's means must have one dimension above 0, but mean %d has %d values", k, len(c.Mean))
		}
		if err := c.check(); err != nil {
			return err
		}
		total += c.Share
	}
	if math.Abs(total-1) > 1e-6 {
		return fault.Input("a tilt's shares must sum to 1, not %v", total)
	}
	if t.Basis != nil && (len(t.Basis) != t.rank() || !subspace.Basis(t.Basis).Orthonormal()) {
		return fault.Input("a tilt's basis must have %d orthonormal directions, one for each value of a mean", t.rank())
	}
	return nil
}

func (c TiltComponent) check() error {
	if !(c.Share > 0) {
		return fault.Input("a tilt's shares must be above 0, not %v", c.Share)
	}
	for _, x := range c.Mean {
		if err := limit.Range("a value of a tilt's mean", float64(x), -tilt.Farthest, tilt.Farthest); err != nil {
			return err
		}
	}
	if err := limit.Range("a tilt's scale along its mean", c.Along, tilt.Narrowest, tilt.Widest); err != nil {
		return err
	}
	return limit.Range("a tilt's scale across its mean", c.Across, tilt.Narrowest, tilt.Widest)
}

// LogWeight returns log N(z; 0, I)/q(z) for one row of noise. t must pass Check.
func (t *Tilt) LogWeight(z []float32) float64 {
	if t.Basis != nil {
		z = subspace.Basis(t.Basis).Coordinates(z)
	}
	return -t.mixture().LogRatio(z)
}

func (t *Tilt) mixture() *tilt.Mixture {
	components := make([]tilt.Component, len(t.Components))
	for k, c := range t.Components {
		components[k] = tilt.Component(c)
	}
	return tilt.NewMixture(components)
}

// Move turns the noise of one set from N(0, I) into noise from the tilt, in place, as a
// sampler with this seed does. It returns the log weights of the noise as it stands in float32.
func (t *Tilt) Move(z []float32, seed uint64, set int) (logWeights []float64) {
	return t.move(t.mixture(), z, seed, set)
}

func (t *Tilt) move(q *tilt.Mixture, z []float32, seed uint64, set int) (logWeights []float64) {
	basis, y := subspace.Basis(t.Basis), z
	if basis != nil {
		y = basis.Coordinates(z)
	}
	plain := slices.Clone(y)
	if q.Move(y, random.New(seed, random.Tilts, set)); basis != nil {
		basis.Replace(z, plain, y)
	}
	for row := range slices.Chunk(y, t.rank()) {
		logWeights = append(logWeights, -q.LogRatio(row))
	}
	return logWeights
}

func (t *Tilt) candidates(n int) int { return n }

func (t *Tilt) check(s Sampler) error {
	if err := t.Check(); err != nil {
		return err
	}
	if dim := s.Generator.NoiseDim; t.Dim() != dim {
		return fault.Input("the tilt has dimension %d, but the model has %d", t.Dim(), dim)
	}
	if s.Noise != nil {
		return fault.Input("a tilt draws its own noise, and takes none that is given")
	}
	return nil
}

func (t *Tilt) choose(ctx context.Context, b *batch) error {
	q, size := t.mixture(), b.N*t.Dim()
	for i := range b.sets {
		copy(b.out.LogWeights[i*b.N:], t.move(q, b.noise[i*size:][:size], b.Seed, drawing.Source(b.out.First+i, b.period())))
	}
	return ctx.Err()
}
