package joint

import (
	"math"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/tilt"
)

// Tilt is a distribution q of noise that favours a rare event: nine tenths a
// mixture of Gaussians, and a tenth N(0, I). A sample has the weight
// N(z; 0, I)/q(z) of its noise z, which is at most 10, and exact for any model
// and solver. A poor tilt costs variance, never bias. train.Tilt finds one.
//
// The samples of a set are stratified over the components and along their
// means, so a standard error must be taken across sets.
type Tilt struct {
	Components []TiltComponent `json:"components"`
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
		if len(c.Mean) == 0 || len(c.Mean) != t.Dim() {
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
func (t *Tilt) LogWeight(z []float32) float64 { return -t.mixture().LogRatio(z) }

// Noise returns the noise from which a sampler with this tilt, these settings
// and this seed starts a set, and its log weights. t must pass Check.
func (t *Tilt) Noise(s Settings, seed uint64, set int) (z []float32, logWeights []float64) {
	z, logWeights = make([]float32, s.N*t.Dim()), make([]float64, s.N)
	s.Coupling.Noise(s.N, t.Dim())(z, random.New(seed, random.Noise, set))
	tiltSet(t.mixture(), z, logWeights, seed, set)
	return z, logWeights
}

func (t *Tilt) mixture() *tilt.Mixture {
	components := make([]tilt.Component, len(t.Components))
	for k, c := range t.Components {
		components[k] = tilt.Component(c)
	}
	return tilt.NewMixture(components)
}

// tiltSet turns one set's noise from N(0, I) into noise from q, and weights it as it stands in float32.
func tiltSet(q *tilt.Mixture, z []float32, logWeights []float64, seed uint64, set int) {
	q.Move(z, random.New(seed, random.Tilts, set))
	dim := len(z) / len(logWeights)
	for i := range logWeights {
		logWeights[i] = -q.LogRatio(z[i*dim:][:dim])
	}
}

// tiltNoise starts each set under way from tilted noise, and gives it its weights.
func (w *stepper) tiltNoise() {
	w.drawNoise(w.out.X)
	w.out.LogWeights = make([]float64, w.sets*w.N)
	q := w.Tilt.mixture()
	for i := range w.sets {
		set := w.out.Slice(i, i+1)
		tiltSet(q, set.X, set.LogWeights, w.Seed, set.First)
	}
}

// WithoutPush returns the settings under which each sample follows the model's own flow, as a tilt needs.
func (s Settings) WithoutPush() Settings {
	s.Objective, s.Features = "none", "identity"
	return s
}

func (s Sampler) checkTilt() error {
	if err := s.Tilt.Check(); err != nil {
		return err
	}
	switch dim := s.Model.Field.Dim(); {
	case s.Tilt.Dim() != dim:
		return fault.Input("the tilt has dimension %d, but the model has %d", s.Tilt.Dim(), dim)
	case s.Pool != 0:
		return fault.Input("a tilt and a pool each choose the noise: use one of them")
	case s.Repels() || s.Diversity != nil:
		return fault.Input("a tilt's weights are exact only without a push, so its objective must be none")
	case s.Residual != nil || s.Estimator != nil || s.Weights != "" && s.Weights != Exact:
		return fault.Input("a tilt has exact weights of its own, and takes no residual and no other weights")
	case s.Noise != nil:
		return fault.Input("a tilt draws its own noise, and takes none that is given")
	}
	return nil
}
