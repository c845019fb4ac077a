package main

import (
	"encoding/json"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/fault"
	"github.com/sriw-flow/sriw/internal/samplefile"
	"github.com/sriw-flow/sriw/joint"
)

// record says how a file's samples were drawn. It is part of the format of sample files.
type record struct {
	Model       string          `json:"model"`
	Fingerprint string          `json:"fingerprint"`
	Condition   string          `json:"condition,omitempty"`
	Guidance    float64         `json:"guidance,omitempty"`
	Settings    joint.Settings  `json:"settings"`
	Seed        uint64          `json:"seed"`
	Sets        int             `json:"sets"`
	GivenNoise  bool            `json:"given_noise,omitempty"`
	Weights     joint.Weighting `json:"weights"`
	Calibrated  bool            `json:"calibrated,omitempty"`
	// Check is nil if the bias of these weights was not measured.
	Check *checkpoints.Check `json:"check,omitempty"`
}

// recordOf returns the record of a file, or nil if it has none.
func recordOf(path string, h samplefile.Header) (*record, error) {
	if len(h.Meta) == 0 || string(h.Meta) == "null" {
		return nil, nil
	}
	r := &record{Settings: joint.Defaults()}
	if err := json.Unmarshal(h.Meta, r); err != nil {
		return nil, fault.Input("%s: the record of how the samples were drawn is damaged: %v", path, err)
	}
	return r, nil
}
