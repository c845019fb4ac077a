package main

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/divergence"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/samples"
)

// record says how a file's samples were drawn. It is part of the format of sample files.
type record struct {
	Model       string         `json:"model"`
	Fingerprint string         `json:"fingerprint"`
	Condition   string         `json:"condition,omitempty"`
	Guidance    float64        `json:"guidance,omitempty"`
	Settings    joint.Settings `json:"settings"`
	Guides      []string       `json:"guides,omitempty"`
	Seed        uint64         `json:"seed"`
	Sets        int            `json:"sets"`
	Shard       *shard         `json:"shard,omitempty"`
	// Noise and Residual are fingerprints, of the noise if it was given and of the residual's weights.
	Noise      string            `json:"noise,omitempty"`
	Residual   string            `json:"residual,omitempty"`
	Divergence divergence.Method `json:"divergence,omitempty"`
	Probes     int               `json:"probes,omitempty"`
	Weights    joint.Weighting   `json:"weights"`
	Calibrated bool              `json:"calibrated,omitempty"`
	// Check is nil if the bias of these weights was not measured.
	Check *checkpoints.Check `json:"check,omitempty"`
}

// recordOf returns the record of a file, or nil if it has none.
func recordOf(path string, h samples.Header) (*record, error) {
	if len(h.Meta) == 0 || string(h.Meta) == "null" {
		return nil, nil
	}
	r := &record{Settings: joint.Defaults()}
	if err := json.Unmarshal(h.Meta, r); err != nil {
		return nil, fault.Input("%s: the record of how the samples were drawn is damaged: %v", path, err)
	}
	return r, nil
}

// fingerprint hashes some numbers.
func fingerprint(lists ...[]float32) string {
	h := sha256.New()
	for _, list := range lists {
		_ = binary.Write(h, binary.LittleEndian, list) // A hash takes every write.
	}
	return fmt.Sprintf("%.8x", h.Sum(nil))
}

// record describes the draw.
func (d *draw) record() record {
	s, m := d.sampler, d.flow.Model
	r := record{
		Model: m.Name, Fingerprint: m.Fingerprint, Condition: m.Condition, Guidance: m.Guidance,
		Settings: s.Settings, Seed: s.Seed, Sets: d.sets, Shard: d.shard, Weights: joint.Unweighted,
	}
	if s.Noise != nil {
		r.Noise = fingerprint(s.Noise)
	}
	if s.Pool > 0 {
		r.Weights, r.Guides = joint.Exact, d.StringSlice("guide")
	}
	if s.Residual == nil || s.Weights == joint.Unweighted {
		return r
	}
	var weights [][]float32
	for _, p := range d.residual.Network.Parameters() {
		weights = append(weights, p.Data)
	}
	r.Weights, r.Residual, r.Divergence, r.Probes = cmp.Or(s.Weights, joint.Trajectory), fingerprint(weights...), s.Divergence.Method, s.Divergence.Probes
	if r.Weights == d.residual.Check.Weights {
		r.Check, r.Calibrated = &d.residual.Check, s.Estimator != nil
	}
	return r
}
