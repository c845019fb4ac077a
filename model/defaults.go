package model

import "github.com/sriw-flow/sriw/joint"

// Defaults returns the sampler's settings to start from. An exported graph of pixels takes the steps and the gentle push of
// our own flows of images, but not their spatial mean, which of pixels is only the average colour. A server takes joint.Defaults.
func (m *Model) Defaults() joint.Settings {
	if m.saved != nil {
		prompted := *m.saved
		prompted.Model = m.Model
		return prompted.Defaults()
	}
	s := joint.Defaults()
	if _, ok := PixelsOf(m.Shape, false); ok && m.Outside() && !isAddress(m.Name) {
		s.Steps, s.Lambda = 28, 0.2
	}
	return s
}

// Advice returns a note if a model of images is about to be pushed by the settings that suit points, and otherwise "".
func (m *Model) Advice(s joint.Settings) string {
	plain := joint.Defaults()
	if !m.Outside() || len(m.Shape) != 3 || !s.Repels() || s.Lambda != plain.Lambda || s.Features != plain.Features {
		return ""
	}
	const note = "This model starts from the general settings (100 steps, identity, λ = 1). For images, try --steps 28 "
	if _, ok := PixelsOf(m.Shape, false); !ok {
		return note + "--features spatial-mean --lambda 0.2."
	}
	if isAddress(m.Name) {
		return note + "--lambda 0.2."
	}
	return ""
}
