package main

import (
	"github.com/sriw-flow/sriw/joint"
)

// record says how a file's samples were drawn. It is part of the format of sample files.
type record struct {
	Model       string          `json:"model"`
	Fingerprint string          `json:"fingerprint"`
	Settings    joint.Settings  `json:"settings"`
	Seed        uint64          `json:"seed"`
	Sets        int             `json:"sets"`
	GivenNoise  bool            `json:"given_noise,omitempty"`
	Weights     joint.Weighting `json:"weights"`
}
