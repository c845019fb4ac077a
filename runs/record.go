package runs

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/divergence"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/crosscheck"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/rare"
	"github.com/sriw-flow/sriw/samples"
	"github.com/sriw-flow/sriw/tables/report"
)

// Record says how a file's samples were drawn. It is part of the format of sample files.
type Record struct {
	Model       string        `json:"model"`
	Fingerprint string        `json:"fingerprint"`
	Reading     *flow.Reading `json:"reading,omitempty"`
	Condition   string        `json:"condition,omitempty"`
	Guidance    float64       `json:"guidance,omitempty"`
	// Generator says that the model had no velocity, so that the settings of the solver mean nothing.
	Generator bool           `json:"generator,omitempty"`
	Settings  joint.Settings `json:"settings"`
	Guides    []string       `json:"guides,omitempty"`
	Seed      uint64         `json:"seed"`
	Sets      int            `json:"sets"`
	// Conditions names those of a run of several, which share the sets equally and in turn.
	Conditions []string `json:"conditions,omitempty"`
	// Paired says that set i of each condition had the same noise.
	Paired bool `json:"paired,omitempty"`
	// Parts says how Python turns a sample back into the arrays that its generator returned.
	Parts json.RawMessage `json:"parts,omitempty"`
	Shard *Shard          `json:"shard,omitempty"`
	// Noise and Residual are fingerprints, of the noise if it was given and of the residual's weights.
	Noise      string            `json:"noise,omitempty"`
	Residual   string            `json:"residual,omitempty"`
	Divergence divergence.Method `json:"divergence,omitempty"`
	Probes     int               `json:"probes,omitempty"`
	Weights    joint.Weighting   `json:"weights"`
	Calibrated bool              `json:"calibrated,omitempty"`
	// Check is nil if the bias of these weights was not measured.
	Check *checkpoints.Check `json:"check,omitempty"`
	// Tilt is set if the noise came from a tilt. The weights are then exact, and their plain mean is the one to take.
	Tilt *rare.Record `json:"tilt,omitempty"`
	// Table is set for a flow of a table.
	Table *report.Table `json:"table,omitempty"`
}

// recordOf returns the record of a file, or nil if it has none.
func recordOf(path string, h samples.Header) (*Record, error) {
	if len(h.Meta) == 0 || string(h.Meta) == "null" {
		return nil, nil
	}
	r := &Record{Settings: joint.Defaults()}
	if err := json.Unmarshal(h.Meta, r); err != nil {
		return nil, fault.Input("%s: the record of how the samples were drawn is damaged: %v", path, err)
	}
	return r, nil
}

func (r *Record) origin(path string) model.Origin {
	prompt := model.Options{Condition: r.Condition, Guidance: r.Guidance}
	return model.Origin{File: path, Model: r.Model, Options: prompt, Reading: r.Reading}
}

// fingerprint hashes some numbers.
func fingerprint(lists ...[]float32) string {
	h := sha256.New()
	var buffer [4096]byte
	for _, list := range lists {
		for part := range slices.Chunk(list, len(buffer)/4) {
			for i, value := range part {
				binary.LittleEndian.PutUint32(buffer[4*i:], math.Float32bits(value))
			}
			h.Write(buffer[:4*len(part)])
		}
	}
	return fmt.Sprintf("%.8x", h.Sum(nil))
}

func (r *Run) record(shard *Shard) Record {
	m := r.Model
	record := Record{
		Model: m.Name, Fingerprint: m.Fingerprint, Reading: m.Reading, Condition: m.Condition, Guidance: m.Guidance,
		Settings: r.Settings, Guides: r.Guides, Seed: r.Seed, Sets: r.Sets, Shard: shard, Weights: joint.Unweighted,
		Generator: m.Generator != nil, Conditions: m.Conditions, Paired: r.SharedNoise, Parts: r.source.Parts,
		Table: crosscheck.Record(r.source),
	}
	if r.Noise != nil {
		record.Noise = fingerprint(r.Noise)
	}
	switch {
	case r.Tilt != nil:
		record.Weights, record.Tilt = joint.Exact, r.tiltRecord
	case r.Pool > 0:
		record.Weights = joint.Exact
	case r.Residual != nil && r.Weights != joint.Unweighted:
		record.Weights = cmp.Or(r.Weights, joint.Trajectory)
		record.Divergence, record.Probes = r.Divergence.Method, r.Divergence.Probes
		r.recordResidual(&record)
	case r.Estimator != nil:
		record.Weights = "custom"
	}
	return record
}

// recordResidual adds what is known of a residual that came from UseResidual.
func (r *Run) recordResidual(record *Record) {
	if r.residual == nil {
		return
	}
	var weights [][]float32
	for _, p := range r.residual.Network.Parameters() {
		weights = append(weights, p.Data)
	}
	record.Residual = fingerprint(weights...)
	if record.Weights == r.residual.Check.Weights {
		record.Check, record.Calibrated = &r.residual.Check, r.Estimator != nil
	}
}
