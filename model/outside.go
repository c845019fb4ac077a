package model

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/joint"
)

// outsider is a family from elsewhere, under its conventions and conditions.
type outsider struct {
	family      flow.Family
	conventions flow.Conventions
	// flipped says that the family reverses the time itself.
	flipped bool
	// inputs names the conditions and their hashes, for the fingerprint.
	inputs  []string
	reading *flow.Reading
	// guided says that the server has applied the model's conventions and guidance itself.
	guided bool
	// defaults is nil unless the server states some.
	defaults *joint.Settings
}

// outside returns the model of a family from elsewhere, whose fields are the network just as it came, already bound to
// given, which is o.inputs(). stated holds any conventions that its file states. The options win over those.
func outside(family flow.Family, o Options, stated flow.Conventions, given []flow.Input) (*Model, error) {
	c := o.over(stated)
	if err := c.Check(); err != nil {
		return nil, err
	}
	texts, err := o.assignments()
	if err != nil {
		return nil, err
	}
	f := &outsider{family: family, conventions: c}
	reading := &flow.Reading{Conventions: c, TensorNames: o.TensorNames, Shape: o.Shape, Given: map[string]string{}}
	for i, input := range given {
		reading.Given[input.Name] = recorded(input, texts[i].value)
		f.inputs = append(f.inputs, input.Name+"="+hashOf(input))
	}
	slices.Sort(f.inputs)
	var none flow.Conventions
	if c != none || stated.Canonical() != none || given != nil || o.TensorNames != nil || o.Shape != nil {
		f.reading = reading
	}
	return &Model{Family: f, outsider: f}, nil
}

// over returns the conventions that are set, with the stated ones for the rest.
func (c Conventions) over(stated flow.Conventions) flow.Conventions {
	return flow.Conventions{
		FlipTime:    c.FlipTime || stated.FlipTime && !c.KeepTime,
		TimeScale:   cmp.Or(c.TimeScale, stated.TimeScale),
		Predicts:    cmp.Or(c.Predicts, stated.Predicts),
		Path:        cmp.Or(c.Path, stated.Path),
		SourceScale: cmp.Or(c.SourceScale, stated.SourceScale),
	}.Canonical()
}

// Given returns the flow for a prompt. Whatever changes the family's own field also changes its fingerprint.
func (f *outsider) Given(p flow.Prompt) (flow.Model, error) {
	m, err := f.family.Given(p)
	if err != nil {
		return m, err
	}
	c := f.conventions
	c.FlipTime = c.FlipTime && !f.flipped
	if own := (flow.Conventions{Path: m.Path}).Canonical(); c != own || f.inputs != nil {
		m.Fingerprint = images.Fingerprint(fmt.Sprintf("%s %v %v %q %q %q",
			m.Fingerprint, c.FlipTime, c.TimeScale, c.Predicts, c.Path, f.inputs))
		if c.SourceScale != 0 {
			m.Fingerprint = images.Fingerprint(fmt.Sprint(m.Fingerprint, " ", c.SourceScale))
		}
		if m.Generator == nil {
			m.Field, m.Path = c.Field(m.Field), cmp.Or(c.Path, flow.Rectified)
		}
		if c.Rectifies() {
			m.Path = flow.Rectified
		}
	}
	m.Reading = f.reading
	return m, nil
}

// Outside reports whether the model comes from elsewhere: an exported graph, a server or an imported checkpoint.
func (m *Model) Outside() bool { return m.outsider != nil }
