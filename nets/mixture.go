package nets

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// MixtureSpec describes a mixture of Gaussians with diagonal covariances.
type MixtureSpec struct {
	// Weights need not sum to 1. By default they are equal.
	Weights []float64 `json:"weights"`
	// Means and Variances have a row for each component.
	Means     [][]float64 `json:"means"`
	Variances [][]float64 `json:"variances"`
	// Path is the path that the flow follows. The default is rectified.
	Path flow.Path `json:"path,omitempty"`
}

// Mixture is the exact flow from N(0, I) to a Gaussian mixture.
type Mixture struct {
	flow.Differentiable
	spec MixtureSpec
	name string
}

// NewMixture returns the flow to a mixture.
func NewMixture(spec MixtureSpec) (*Mixture, error) {
	if spec.Weights == nil {
		spec.Weights = slices.Repeat([]float64{1}, len(spec.Means))
	}
	if err := spec.check(); err != nil {
		return nil, err
	}
	return newMixture("", spec), nil
}

func newMixture(name string, spec MixtureSpec) *Mixture {
	m := &Mixture{name: name, spec: spec.clone()}
	floats.Scale(1/floats.Sum(spec.Weights), m.spec.Weights)
	m.Differentiable = flow.FromGraph(len(spec.Means[0]), m.build)
	return m
}

func (s MixtureSpec) clone() MixtureSpec {
	s.Weights, s.Means, s.Variances = slices.Clone(s.Weights), slices.Clone(s.Means), slices.Clone(s.Variances)
	for k := range s.Means {
		s.Means[k], s.Variances[k] = slices.Clone(s.Means[k]), slices.Clone(s.Variances[k])
	}
	return s
}

func (s MixtureSpec) check() error {
	if len(s.Means) == 0 || len(s.Weights) != len(s.Means) || len(s.Variances) != len(s.Means) {
		return fault.Input("a mixture needs a weight, a mean and a variance for each component, but has %d, %d and %d",
			len(s.Weights), len(s.Means), len(s.Variances))
	}
	d := len(s.Means[0])
	if err := limit.Range("the mixture's components times dimensions", len(s.Means)*d, 1, limit.MixtureValues); err != nil {
		return err
	}
	if err := s.Path.Check(); err != nil {
		return err
	}
	for k, mean := range s.Means {
		if len(mean) != d || len(s.Variances[k]) != d {
			return fault.Input("component %d has %d means and %d variances, but the dimension is %d", k, len(mean),
				len(s.Variances[k]), d)
		}
		if err := checkComponent(s.Weights[k], mean, s.Variances[k]); err != nil {
			return fault.Input("component %d: %w", k, err)
		}
	}
	return nil
}

func checkComponent(weight float64, mean, variance []float64) error {
	if err := limit.Range("a weight", weight, 1e-30, 1e30); err != nil {
		return err
	}
	for j := range mean {
		if err := limit.Range("a mean", mean[j], -1e9, 1e9); err != nil {
			return err
		}
		if err := limit.Range("a variance", variance[j], 1e-12, 1e18); err != nil {
			return err
		}
	}
	return nil
}

// Spec returns a copy of the mixture's description, with weights that sum to 1.
func (m *Mixture) Spec() MixtureSpec { return m.spec.clone() }

// Model returns the mixture as a model to sample.
func (m *Mixture) Model() flow.Model {
	text := fmt.Appendf(nil, "%.7g %.7g %.7g %s", m.spec.Weights, m.spec.Means, m.spec.Variances,
		cmp.Or(m.spec.Path, flow.Rectified))
	fingerprint := fmt.Sprintf("%.8x", sha256.Sum256(text))
	return flow.Model{Field: m, Name: cmp.Or(m.name, "a mixture"), Fingerprint: fingerprint, Path: m.spec.Path,
		Classify: m.classify}
}

// classify returns the probability that each row of x came from each component.
func (m *Mixture) classify(_ context.Context, x []float32) (probabilities []float32, _ error) {
	for row := range slices.Chunk(x, m.Dim()) {
		terms := m.components(row, m.spec.Path.At(1))
		total := floats.LogSumExp(terms)
		for _, term := range terms {
			probabilities = append(probabilities, float32(math.Exp(term-total)))
		}
	}
	return probabilities, nil
}

// gaussianFlow returns, for one coordinate of data with the given variance,
// the variance of X_t and the slope of the velocity in x.
func gaussianFlow(p flow.PathPoint, dataVariance float64) (variance, slope float64) {
	variance = p.Sigma*p.Sigma + p.Alpha*p.Alpha*dataVariance
	return variance, (p.SigmaDSigma + p.Alpha*p.DAlpha*dataVariance) / variance
}

// components returns log(w_k·p_k(x)) at time t for each component.
func (m *Mixture) components(x []float32, p flow.PathPoint) []float64 {
	terms := make([]float64, len(m.spec.Means))
	for k, mean := range m.spec.Means {
		terms[k] = math.Log(m.spec.Weights[k])
		for j, mu := range mean {
			variance, _ := gaussianFlow(p, m.spec.Variances[k][j])
			gap := float64(x[j]) - p.Alpha*mu
			terms[k] -= (gap*gap/variance + math.Log(2*math.Pi*variance)) / 2
		}
	}
	return terms
}

// LogDensity returns log p_t(x) for one state. At t = 1 that is the mixture's density.
func (m *Mixture) LogDensity(x []float32, t float64) float64 {
	return floats.LogSumExp(m.components(x, m.spec.Path.At(t)))
}

// Score returns ∇ log p_t(x) for one state.
func (m *Mixture) Score(x []float32, t float64) []float64 {
	p := m.spec.Path.At(t)
	terms := m.components(x, p)
	total, score := floats.LogSumExp(terms), make([]float64, len(x))
	for k, mean := range m.spec.Means {
		for j, mu := range mean {
			variance, _ := gaussianFlow(p, m.spec.Variances[k][j])
			score[j] -= math.Exp(terms[k]-total) * (float64(x[j]) - p.Alpha*mu) / variance
		}
	}
	return score
}

// Nearest returns the component whose mean is nearest to x, and the squared distance to it.
func (m *Mixture) Nearest(x []float32) (component int, squared float64) {
	squared = math.Inf(1)
	for k, mean := range m.spec.Means {
		var sum float64
		for j, mu := range mean {
			sum += (float64(x[j]) - mu) * (float64(x[j]) - mu)
		}
		if sum < squared {
			component, squared = k, sum
		}
	}
	return component, squared
}

// Draw fills x with one draw from the mixture itself, without the flow.
func (m *Mixture) Draw(x []float32, rng *rand.Rand) {
	k, u := 0, rng.Float64()
	for ; k < len(m.spec.Weights)-1 && u >= m.spec.Weights[k]; k++ {
		u -= m.spec.Weights[k]
	}
	for j, mu := range m.spec.Means[k] {
		x[j] = float32(mu + math.Sqrt(m.spec.Variances[k][j])*rng.NormFloat64())
	}
}
