package model

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/settings"
	"github.com/sriw-flow/sriw/internal/numeric/random"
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

// refuseConventions is for a file or a server that was read as a generator.
func (f *outsider) refuseConventions(name string) error {
	if f.conventions == (flow.Conventions{}) {
		return nil
	}
	return fault.Input("--flip-time, --time-scale, --predicts and --path do not apply to %s, which takes no time and so is a generator: "+
		"leave them out, or if it is a velocity, name its time with --tensor-names STATE,TIME,OUTPUT", name)
}

// repeatWarnings asks a served generator twice for the sample of one noise, and warns if they differ.
func (m *Model) repeatWarnings(ctx context.Context) []string {
	if !isAddress(m.Name) {
		return nil
	}
	in := flow.Batch{Noise: make([]float32, m.NoiseDim())}
	random.Normals(rand.New(rand.NewPCG(1, 2)), in.Noise)
	var twice [2][]float32
	for i := range twice {
		var err error
		if twice[i], err = m.Generator.Run(ctx, in); err != nil {
			return nil // The run will report it.
		}
	}
	var size, gap float64
	for i, x := range twice[0] {
		size, gap = max(size, math.Abs(float64(x))), max(gap, math.Abs(float64(x-twice[1][i])))
	}
	if gap <= 1e-3*size {
		return nil
	}
	return []string{m.Name + " gave two different samples for one noise, so it has randomness of its own. Estimates stay unbiased, " +
		"but --seed does not repeat a run, and pools and tilts cannot steer that part: make it a part of the noise input."}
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
