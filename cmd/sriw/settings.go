package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/joint"
)

const samplerCategory = "The sampler"

func samplerFlags() []cli.Flag {
	d, c := joint.Defaults(), samplerCategory
	return append(modelFlags(),
		&cli.IntFlag{Name: "n", Category: c, Base: 10, Value: d.N, Usage: "samples in a set"},
		&cli.IntFlag{Name: "steps", Category: c, Base: 10, Value: d.Steps, Usage: "steps from noise to data"},
		&cli.StringFlag{Name: "objective", Category: c, Value: d.Objective, Usage: strings.Join(joint.ObjectiveNames(), ", ")},
		&cli.StringFlag{Name: "sr", Category: c, Value: string(d.SR), Usage: "score regularization: off, soft or hard"},
		&cli.Float64Flag{Name: "lambda", Category: c, Value: d.Lambda, Usage: "strength of the push"},
		&cli.StringFlag{Name: "schedule", Category: c, Value: string(d.Schedule), Usage: "how the push fades: sqrt, linear, cosine or sigmoid"},
		&cli.IntFlag{Name: "order", Category: c, Base: 10, DefaultText: "1 and 4", Usage: "order of the objectives chebyshev and power"},
		&cli.Float64Flag{Name: "quality-radius", Category: c, DefaultText: "the 95% χ² quantile", Usage: "ρ² of the objective diverseflow"},
		&cli.Float64Flag{Name: "quality-floor", Category: c, Value: d.QualityFloor, Usage: "least quality of the objective diverseflow"},
		&cli.StringFlag{Name: "features", Category: c, Value: d.Features, Usage: "where diversity is measured: identity, spatial-mean or masked-mean"},
	)
}

// override sets *field if the flag was given.
func override[T any](s *session, name string, field *T, get func(string) T) {
	if s.IsSet(name) {
		*field = get(name)
	}
}

func overrideName[T ~string](s *session, name string, field *T) {
	override(s, name, field, func(name string) T { return T(s.String(name)) })
}

// settings returns base, changed by the flags that were given.
func (s *session) settings(base joint.Settings) (joint.Settings, error) {
	override(s, "n", &base.N, s.Int)
	override(s, "steps", &base.Steps, s.Int)
	override(s, "order", &base.Order, s.Int)
	override(s, "lambda", &base.Lambda, s.Float64)
	override(s, "quality-radius", &base.QualityRadius, s.Float64)
	override(s, "quality-floor", &base.QualityFloor, s.Float64)
	overrideName(s, "objective", &base.Objective)
	overrideName(s, "sr", &base.SR)
	overrideName(s, "schedule", &base.Schedule)
	overrideName(s, "features", &base.Features)
	return base, s.positive("order")
}

// checkSampler refuses a sampler that cannot run, and warns of one that will disappoint.
func (s *session) checkSampler(sampler joint.Sampler) error {
	err := sampler.Check()
	if err == nil && sampler.Objective == "chebyshev" && sampler.Order > 1 {
		s.warnf("chebyshev above order 1 pulls samples together; --objective power pushes them apart at any order")
	}
	return err
}

// settingsFlags returns the flags that select some settings.
func settingsFlags(settings joint.Settings) string {
	var flags string
	for _, d := range settings.Differences(joint.Defaults()) {
		flags += " --" + d.Name + " " + quoted(d.Ours)
	}
	return flags
}
