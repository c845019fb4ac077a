package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/divergence"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/settings"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
)

func modelFlags() []cli.Flag {
	const heading = "The model"
	name := &cli.StringFlag{Name: "model", Category: heading, Value: "ring2", TakesFile: true,
		Usage: "the `MODEL`: ring2, ring8, three, fashion, a mixture in JSON, a checkpoint, FILE.onnx, or http(s)://HOST/v2/models/NAME"}
	return append([]cli.Flag{name}, flagsOf(new(model.Options), heading)...)
}

func samplerFlags() []cli.Flag {
	const heading = "The sampler (sriw's own flows of images start from --steps 28 --features spatial-mean --lambda 0.2)"
	return append(modelFlags(), flagsOf(new(joint.Defaults()), heading)...)
}

func solverFlags(heading string) []cli.Flag {
	return slices.DeleteFunc(flagsOf(new(joint.Defaults()), heading), func(f cli.Flag) bool {
		return !slices.Contains([]string{"solver", "steps", "shift", "grid"}, f.Names()[0])
	})
}

func weightFlags(usage string) []cli.Flag {
	weights := &cli.StringFlag{Name: "weights", Category: "Weights", DefaultText: "trajectory", Usage: usage}
	return append([]cli.Flag{weights}, flagsOf(&divergence.Options{Method: divergence.Auto}, "Weights")...)
}

// modelOptions returns the model that the flags name. What they leave open comes from the origin, if there is one.
func (s *session) modelOptions(origin *model.Origin) (name string, o model.Options, err error) {
	name = s.String("model")
	if origin != nil {
		o = origin.Options
	}
	if origin != nil && !s.IsSet("model") {
		if name, err = origin.Name(); err != nil {
			return name, o, err
		}
	}
	if err := s.fill(&o); err != nil {
		return name, o, err
	}
	if command := s.Command.Name; o.Each != nil && (command == "compare" || strings.HasPrefix(command, "train-")) {
		return name, o, fault.Input("sriw %s takes one condition, so --each does not apply: use --condition or --given", command)
	}
	o.KeepTime = s.IsSet("flip-time") && !o.FlipTime
	if origin != nil {
		o, err = origin.Complete(name, o)
	}
	s.opened = o
	return name, o, err
}

func (s *session) openModel(origin *model.Origin) (*model.Model, error) {
	name, options, err := s.modelOptions(origin)
	if err != nil {
		return nil, err
	}
	return model.Open(s.ctx(), name, options)
}

// baseline is some settings, or a tilt with its own, to which the flags apply.
type baseline interface {
	With(texts map[string]string) (joint.Settings, error)
}

// openRun returns the model that the flags name, and a run of it from its default settings.
func (s *session) openRun() (*model.Model, *runs.Run, error) {
	m, err := s.openModel(nil)
	if err != nil {
		return nil, nil, err
	}
	run, err := s.newRun(m, m.Defaults())
	return m, run, err
}

// newRun returns a run of a model with some settings, changed by the flags that were given.
func (s *session) newRun(m *model.Model, base baseline) (run *runs.Run, err error) {
	given := s.settingTexts()
	if err := m.CheckSettings(given); err != nil {
		return nil, err
	}
	run = runs.New(m)
	run.Threads = cmp.Or(s.Int("threads"), run.Threads)
	run.Seed, run.Weights, run.Log = s.Uint64("seed"), joint.Weighting(s.String("weights")), s.log
	if run.Settings, err = base.With(m.OnOwnGrid(given)); err != nil {
		return nil, err
	}
	run.Divergence.Method = divergence.Auto
	return run, s.fill(&run.Divergence)
}

// modelText returns the flags that select this run's model.
func (s *session) modelText(m *model.Model) string {
	flags := " --model " + text.Quoted(m.Name) + s.repeat(new(model.Options))
	if !s.IsSet("residual") && !s.IsSet("tilt") && !s.IsSet("samples") {
		return flags
	}
	// That file may have supplied more. Even its defaults count, since they override ONNX metadata.
	for _, setting := range settings.Of(&s.opened.Conventions) {
		recorded := m.Reading != nil && (!setting.Value.IsZero() || setting.Name == "flip-time")
		if recorded && !s.IsSet(setting.Name) {
			flags += " --" + setting.Name + "=" + text.Quoted(setting.Text())
		}
	}
	for _, given := range s.opened.Given[len(s.StringSlice("given")):] {
		flags += " --given=" + text.Quoted(given)
	}
	return flags
}

// trainingText returns the command that trains the residual of a model and some settings.
func (s *session) trainingText(m *model.Model, chosen joint.Settings) string {
	command := "sriw train-residual" + s.modelText(m)
	if m.Classes != nil && !s.IsSet("condition") { // Without it, train-residual would take every class.
		command += " --condition=" + text.Quoted(m.Condition)
	}
	return command + settingsText(m, chosen)
}

// settingsText returns the flags that select some settings for a model.
func settingsText(m *model.Model, chosen joint.Settings) (flags string) {
	base := m.Defaults()
	if chosen.Pool > 0 {
		base, flags = base.WithPool(chosen.Pool), fmt.Sprint(" --pool ", chosen.Pool)
	}
	for _, d := range chosen.Differences(base) {
		flags += " --" + d.Name + " " + text.Quoted(d.Ours)
	}
	return flags
}

// settingTexts returns the settings of the sampler that were given.
func (s *session) settingTexts() map[string]string {
	given := map[string]string{}
	for _, setting := range settings.Of(new(joint.Settings)) {
		if s.IsSet(setting.Name) {
			given[setting.Name] = s.String(setting.Name)
		}
	}
	return given
}
