package checkpoints

import (
	"cmp"
	_ "embed"
	"slices"
	"strings"
	"sync"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// Residual is a trained r, with the model and the settings that it is valid for.
type Residual struct {
	Network nets.Network `json:"-"`
	// Model and Fingerprint are the model's name and fingerprint.
	Model       string `json:"model"`
	Fingerprint string `json:"fingerprint"`
	// Reading is how a model from elsewhere was read. The fingerprint depends on it.
	Reading *flow.Reading `json:"reading,omitempty"`
	// Conditions and Guidance are those of the prompts that it serves. With
	// several conditions, the network is a FiLM with a class for each.
	Conditions []string       `json:"conditions"`
	Guidance   float64        `json:"guidance,omitempty"`
	Settings   joint.Settings `json:"settings"`
	Training   Training       `json:"training"`
	// Check is what was measured of the weights.
	Check Check `json:"check"`
	// Calibration, if set, corrects the weights of the estimator that was checked.
	Calibration *Calibration `json:"calibration,omitempty"`
}

// LoadResidual reads a residual from a file.
func LoadResidual(path string) (*Residual, error) {
	data, err := read(path)
	if err != nil {
		return nil, err
	}
	r, err := decodeResidual(data)
	return r, named(path, err)
}

func decodeResidual(data []byte) (r *Residual, err error) {
	r = &Residual{Settings: joint.Defaults()}
	if r.Network, err = decodeOne(data, "residual", r); err == nil && r.Calibration != nil {
		err = r.Calibration.check(r.Network.Dim())
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

// Save writes the residual.
func (r *Residual) Save(path string) error {
	return save(path, "residual", r, networks{"residual": r.Network})
}

// Attach gives s this residual, with its calibration and, unless s has chosen
// one, the estimator that was checked. It refuses, naming both values, if s has
// another model or other settings than the residual was trained for.
func (r *Residual) Attach(s *joint.Sampler) error {
	if err := s.Model.Check(); err != nil {
		return err
	}
	if d := s.Model.Field.Dim(); d != r.Network.Dim() {
		return fault.Input("the residual was trained for %s in dimension %d, but %s has dimension %d", r.Model, r.Network.Dim(), s.Model.Name, d)
	}
	if s.Model.Fingerprint != r.Fingerprint {
		if difference := r.Reading.Difference(s.Model.Reading); difference != "" && r.Reading != nil {
			return fault.Input("the residual was trained for %s with %s", r.Model, difference)
		}
		return fault.Input("the residual was trained for %s (fingerprint %s), not for %s (%s)", r.Model, r.Fingerprint, s.Model.Name, s.Model.Fingerprint)
	}
	conditions := r.Conditions
	if conditions == nil {
		conditions = []string{""}
	}
	class := slices.Index(conditions, s.Model.Condition)
	if class < 0 {
		return fault.Input("the residual was trained with condition %q, not %q", strings.Join(conditions[:min(len(conditions), 20)], ", "), s.Model.Condition)
	}
	if s.Model.Guidance != r.Guidance {
		return fault.Input("the residual was trained with guidance %v, not %v", cmp.Or(r.Guidance, 1), cmp.Or(s.Model.Guidance, 1))
	}
	if all := r.Settings.Differences(s.Settings); all != nil {
		return fault.Input("the residual was trained with %s %s, not %s", all[0].Name, all[0].Ours, all[0].Theirs)
	}
	var field flow.Differentiable = r.Network
	if len(conditions) > 1 {
		film, ok := r.Network.(*nets.FiLM)
		if !ok || film.Size().Classes != len(conditions) || film.Size().Context != 0 {
			return fault.Input("the residual's network does not have a class for each of its %d conditions", len(conditions))
		}
		field = film.With(oneHot(class, len(conditions)))
	}
	s.Residual, s.Weights = field, cmp.Or(s.Weights, r.Check.Weights)
	if r.Calibration != nil && s.Weights == r.Check.Weights && s.Estimator == nil {
		s.Estimator = r.Calibration
	}
	return nil
}

//go:generate go run ../cmd/sriw train-residual --out embedded/ring2.safetensors
//go:embed embedded/ring2.safetensors
var ring2Residual []byte

var pretrained = sync.OnceValues(func() (*Residual, error) { return decodeResidual(ring2Residual) })

// Pretrained returns the embedded residual that fits s, or nil. There is one,
// for ring2 with the default settings. Callers share it, and must not change it.
func Pretrained(s joint.Sampler) *Residual {
	if s.Model.Fingerprint != nets.Ring2().Model().Fingerprint {
		return nil
	}
	if r, err := pretrained(); err == nil && r.Attach(&s) == nil {
		return r
	}
	return nil
}
