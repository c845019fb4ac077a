package checkpoints

import (
	"cmp"
	"encoding/json"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/settings"
	"github.com/sriw-flow/sriw/joint"
)

// Tilt is a distribution of noise that leads to an event, with the model that it was found for.
type Tilt struct {
	Noise *joint.Tilt `json:"noise,omitempty"`
	// NoiseShape is that of one noise, if it has several axes and the tilt has a basis.
	NoiseShape []int `json:"noise_shape,omitempty"`
	// Model and Fingerprint are the model's name and fingerprint.
	Model       string `json:"model"`
	Fingerprint string `json:"fingerprint"`
	// Reading is how a model from elsewhere was read. The fingerprint depends on it.
	Reading   *flow.Reading `json:"reading,omitempty"`
	Condition string        `json:"condition,omitempty"`
	Guidance  float64       `json:"guidance,omitempty"`
	// Event is an expression, or "" for a program's own margin. Scales are the units of its comparisons, if it needs any.
	Event  string    `json:"event,omitempty"`
	Scales []float64 `json:"scales,omitempty"`
	// Settings hold the solver of the search. The weights are exact with any other.
	Settings joint.Settings `json:"settings"`
	Search   Search         `json:"search"`
	// Screen is nil unless the search measured how well a preview foretells the margin near the event.
	Screen *Screen `json:"screen,omitempty"`
	// SolverError is that of the Settings, or nil if it could not be measured.
	SolverError *SolverError `json:"solver_error,omitempty"`
}

// Screen says how a preview's margin differs from the finished sample's, near the event.
type Screen struct {
	// PreviewCost is the preview's evaluations.
	PreviewCost float64 `json:"preview_cost"`
	// Shift and Width are the middle and the spread of the finished margin less the preview's.
	Shift float64 `json:"shift"`
	Width float64 `json:"width"`
}

// Search records how a tilt was found.
type Search struct {
	Seed uint64 `json:"seed"`
	// Samples is its whole cost.
	Samples int `json:"samples"`
	// Gradients is the number that it took. Samples counts each as three, and a preview as its share of one.
	Gradients int `json:"gradients,omitempty"`
	// Levels holds the margin that each round reached.
	Levels   []float64 `json:"levels"`
	Warnings []string  `json:"warnings,omitempty"`
}

// LoadTilt reads a tilt from a file.
func LoadTilt(path string) (*Tilt, error) {
	data, err := read(path)
	if err != nil {
		return nil, err
	}
	t, err := decodeTilt(data)
	return t, named(path, err)
}

func decodeTilt(data []byte) (*Tilt, error) {
	t := &Tilt{Settings: joint.Defaults().WithoutPush()}
	if _, err := decode(data, "tilt", t); err != nil {
		return nil, err
	}
	if err := t.check(); err != nil {
		return nil, fault.Input("the tilt is damaged: %v", err)
	}
	return t, nil
}

func (t *Tilt) check() error {
	if t.Noise == nil {
		return fault.Input("it has no noise")
	}
	if t.Settings.Repels() || t.Settings.Pool != 0 {
		return fault.Input("its settings have a push or a pool")
	}
	if e := t.SolverError; e != nil && (e.Relative < -1 || e.StdErr < 0 || e.Solver.Check() != nil || e.FinerSolver.Check() != nil) {
		return fault.Input("its solver's error is no possible measurement")
	}
	if s := t.Screen; s != nil && !(s.PreviewCost > 0 && s.Width >= 0) {
		return fault.Input("its screen is no possible measurement")
	}
	if err := cmp.Or(t.Noise.Check(), t.checkBasis()); err != nil {
		return err
	}
	still := flow.FromGraph(1, func(x, _ *graph.Node) *graph.Node { return x })
	return joint.Sampler{Model: flow.Model{Field: still}, Settings: t.Settings}.Check()
}

// Save writes the tilt.
func (t *Tilt) Save(path string) error {
	if err := t.check(); err != nil {
		return err
	}
	return save(path, "tilt", t, nil)
}

// NoiseFingerprint hashes the distribution of the noise.
func (t *Tilt) NoiseFingerprint() string {
	text, _ := json.Marshal(t.Noise) // It fails only for a NaN, which no sampler takes.
	return networks{}.fingerprint(string(text) + t.basisHash())
}

// With returns the tilt's settings, changed as joint.Settings.With does. It refuses those of a push or a pool.
func (t *Tilt) With(texts map[string]string) (joint.Settings, error) {
	base := t.Settings
	if _, given := texts["steps"]; given {
		base.Grid = nil
	}
	s, err := base.With(texts)
	for _, setting := range settings.Of(&s) {
		name := setting.Name
		pushes := setting.Is("push") || name == "objective" && s.Objective != "none" || name == "lambda" && s.Lambda != 0
		if _, given := texts[name]; given && (pushes || setting.Group == "pool" || name == "features") {
			return s, fault.Input("--%s belongs to a push or a pool, and --tilt takes neither: leave it out", name)
		}
	}
	return s, err
}

// Attach gives s this tilt. It refuses, naming both values, if s has another model or prompt than the tilt was trained for.
func (t *Tilt) Attach(s *joint.Sampler) error {
	m := s.Model
	if err := m.Check(); err != nil {
		return err
	}
	if err := t.check(); err != nil {
		return err
	}
	difference := t.Reading.Difference(m.Reading)
	switch {
	case m.NoiseDim() != t.Noise.Dim():
		return fault.Input("the tilt was trained for %s in dimension %d, but %s has dimension %d",
			t.Model, t.Noise.Dim(), m.Name, m.NoiseDim())
	case m.Fingerprint != t.Fingerprint && difference != "" && t.Reading != nil:
		return fault.Input("the tilt was trained for %s with %s", t.Model, difference)
	case m.Fingerprint != t.Fingerprint && m.Name == t.Model:
		return fault.Input("the tilt was trained for %s with other weights, or another --image and --mask (fingerprint %s, not %s)",
			t.Model, t.Fingerprint, m.Fingerprint)
	case m.Fingerprint != t.Fingerprint:
		return fault.Input("the tilt was trained for %s (fingerprint %s), not for %s (%s)",
			t.Model, t.Fingerprint, m.Name, m.Fingerprint)
	case m.Condition != t.Condition:
		return fault.Input("the tilt was trained with condition %q, not %q", t.Condition, m.Condition)
	case m.Guidance != t.Guidance:
		return fault.Input("the tilt was trained with guidance %v, not %v", cmp.Or(t.Guidance, 1), cmp.Or(m.Guidance, 1))
	}
	s.Tilt = t.Noise
	return nil
}
