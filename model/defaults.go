package model

import (
	"cmp"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/joint"
)

// Defaults returns the sampler's settings to start from. An exported graph of pixels takes the steps and the gentle push of
// our own flows of images, but not their spatial mean, which of pixels is only the average colour.
// A generator has no push, and takes Sobol' noise. A server takes those that it states, and joint.Defaults for the rest.
// The time grid is shifted to suit the scale of the model's path.
func (m *Model) Defaults() joint.Settings {
	s := m.kindDefaults()
	if m.Outside() && s.Grid == nil {
		s.Shift = cmp.Or(m.outsider.conventions.Shift(), s.Shift)
	}
	return s
}

func (m *Model) kindDefaults() joint.Settings {
	if m.Generator != nil {
		s := joint.Defaults().WithoutPush()
		s.Coupling = flow.Sobol
		return s
	}
	if m.saved != nil {
		prompted := *m.saved
		prompted.Model = m.Model
		return prompted.Defaults()
	}
	if m.Outside() && m.outsider.defaults != nil {
		return *m.outsider.defaults
	}
	s := joint.Defaults()
	if _, ok := PixelsOf(m.Shape, false); ok && m.Outside() && !isAddress(m.Name) {
		s.Steps, s.Lambda = 28, 0.2
	}
	return s
}

// OnOwnGrid completes the texts for joint.Settings.With. If they ask for a number of steps of a model that
// has a time grid of its own, it adds a grid with that many, which are dense where the model's are.
func (m *Model) OnOwnGrid(texts map[string]string) map[string]string {
	own := m.Defaults().Grid
	steps, err := strconv.Atoi(texts["steps"])
	if own == nil || texts["grid"] != "" || err != nil || steps < 1 || steps > limit.Steps {
		return texts
	}
	times := make([]string, steps+1)
	for k := range steps {
		whole, rest := k*(len(own)-1)/steps, k*(len(own)-1)%steps
		t := own[whole] + (own[whole+1]-own[whole])*float64(rest)/float64(steps)
		times[k] = strconv.FormatFloat(t, 'g', -1, 64)
	}
	times[steps] = "1"
	texts = maps.Clone(texts)
	texts["grid"] = strings.Join(times, ",")
	return texts
}

// Advice returns a note if a file or a server was read as a generator,
// or if a model of images is about to be pushed by the settings that suit points, and otherwise "".
func (m *Model) Advice(s joint.Settings) string {
	if m.Generator != nil && m.Outside() {
		return fmt.Sprintf("%s takes no time, so it is read as a generator, from %d numbers of N(0, I) noise to a sample of %d.",
			m.Name, m.NoiseDim(), m.Dim())
	}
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
