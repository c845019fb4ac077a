package model

import (
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/settings"
	"github.com/sriw-flow/sriw/joint"
)

// unprompted is the family of a model that takes no prompt, as a generator does.
type unprompted flow.Model

func (u unprompted) Given(p flow.Prompt) (flow.Model, error) {
	if p.Condition != "" || p.Guided() || p.Image != nil || p.Mask != nil {
		return flow.Model{}, fault.Input("--condition, --guidance, --image and --mask do not apply to %s, "+
			"which is a generator: set its inputs with --given", u.Name)
	}
	return flow.Model(u), nil
}

// CheckSettings refuses the texts for joint.Settings.With that the model has no use for: a generator has no solver and no push.
func (m *Model) CheckSettings(texts map[string]string) error {
	if m.Generator == nil {
		return nil
	}
	for _, setting := range settings.Of(new(joint.Settings)) {
		switch _, given := texts[setting.Name]; {
		case given && setting.Is("solver"):
			return fault.Input("--%s does not apply to %s, which is a generator and takes its own steps: leave it out", setting.Name, m.Name)
		case given && (setting.Is("push") || setting.Name == "lambda"):
			return fault.Input("--%s belongs to the push, which needs a velocity, and %s is a generator: "+
				"for varied samples, use --pool 32", setting.Name, m.Name)
		}
	}
	return nil
}
