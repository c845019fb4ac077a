package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/divergence"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/joint"
)

const samplerCategory = "The sampler (a flow of images starts from --steps 28 --features spatial-mean --lambda 0.2)"

const poolCategory = "A pool: exact weights with no push and no training"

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
		&cli.StringFlag{Name: "features", Category: c, Value: d.Features, Usage: "where diversity is measured: identity, spatial-mean, masked-mean, or with --pool classes"},
		&cli.StringFlag{Name: "coupling", Category: c, Value: string(d.Coupling), Usage: "noise of a set: independent, antithetic, latin, lattice, sobol or simplex"},
		&cli.StringFlag{Name: "solver", Category: c, Value: string(d.Solver), Usage: "euler, midpoint, heun or rk4"},
		&cli.Float64Flag{Name: "shift", Category: c, Value: d.Shift, Usage: "warp the time grid; above 1 puts more steps near the noise"},
		&cli.StringFlag{Name: "grid", Category: c, Usage: "the `TIMES` of the steps, such as 0,0.5,0.8,1, in place of --steps"},
		&cli.IntFlag{Name: "pool", Category: poolCategory, Base: 10, DefaultText: "none", Usage: "preview `M` candidates, and finish a varied n of them"},
		&cli.IntFlag{Name: "preview-steps", Category: poolCategory, Base: 10, DefaultText: "a quarter of --steps, from 4 to 10", Usage: "steps of a preview"},
		&cli.Float64Flag{Name: "spread", Category: poolCategory, Usage: "0 for the least error, up to 1 for more outliers"},
	)
}

func weightFlags(usage string) []cli.Flag {
	const c = "Weights"
	return []cli.Flag{
		&cli.StringFlag{Name: "weights", Category: c, DefaultText: "trajectory", Usage: usage},
		&cli.StringFlag{Name: "divergence", Category: c, Value: string(divergence.Auto), Usage: "auto (exact up to 16 dimensions), exact or hutchinson"},
		&cli.IntFlag{Name: "probes", Category: c, Base: 10, DefaultText: "4", Usage: "number of Hutchinson's probes"},
	}
}

func (s *session) newSampler(f *checkpoints.Flow, settings joint.Settings) joint.Sampler {
	return joint.Sampler{
		Model: f.Model, Settings: settings, Seed: s.Uint64("seed"), Threads: s.Int("threads"), Weights: joint.Weighting(s.String("weights")),
		Divergence: divergence.Options{Method: divergence.Method(s.String("divergence")), Probes: s.Int("probes")},
	}
}

// openSampler returns the model and the sampler that the flags describe.
func (s *session) openSampler() (f *checkpoints.Flow, sampler joint.Sampler, err error) {
	if f, err = s.openModel(nil); err != nil {
		return nil, sampler, err
	}
	settings, err := s.settings(f.Defaults())
	if err != nil {
		return nil, sampler, err
	}
	sampler = s.newSampler(f, settings)
	return f, sampler, s.checkSampler(sampler)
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
	if err := s.positive("pool", "preview-steps"); err != nil {
		return base, err
	}
	if s.IsSet("pool") {
		if err := s.refusePush(); err != nil {
			return base, err
		}
		base = base.WithPool(s.Int("pool"))
	}
	override(s, "preview-steps", &base.PreviewSteps, s.Int)
	override(s, "spread", &base.Spread, s.Float64)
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
	overrideName(s, "coupling", &base.Coupling)
	overrideName(s, "solver", &base.Solver)
	override(s, "shift", &base.Shift, s.Float64)
	if s.IsSet("grid") {
		base.Grid = flow.Grid{}
		for word := range strings.SplitSeq(s.String("grid"), ",") {
			t, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
			if err != nil {
				return base, fault.Input("--grid holds %q, but takes times such as 0,0.5,0.8,1", word)
			}
			base.Grid = append(base.Grid, t)
		}
	}
	if steps := len(base.Grid) - 1; base.Grid != nil {
		if s.IsSet("steps") && base.Steps != steps {
			return base, fault.Input("--steps is %d, but the time grid has %d steps: leave the flag out", base.Steps, steps)
		}
		base.Steps = steps
	}
	return base, s.positive("order")
}

// refusePush returns an error if a flag asks for a push or its weights.
func (s *session) refusePush() error {
	for _, name := range []string{"objective", "lambda", "sr", "schedule", "order", "quality-radius", "quality-floor", "residual"} {
		harmless := name == "objective" && s.String(name) == "none" || name == "lambda" && s.Float64(name) == 0
		if s.IsSet(name) && !harmless {
			return fault.Input("--%s belongs to the push, but --pool has exact weights only without one: leave out one of the two", name)
		}
	}
	return nil
}

// checkSampler refuses a sampler that cannot run, and warns of one that will disappoint.
func (s *session) checkSampler(sampler joint.Sampler) error {
	err := sampler.Check()
	if err == nil && sampler.Grid != nil && sampler.Shift != 1 {
		s.notef("The shift of %v moves the grid, so the steps run through %s.", sampler.Shift, listed(strings.Fields(strings.Trim(fmt.Sprintf("%.4g", sampler.Times()), "[]"))))
	}
	if err == nil && sampler.Objective == "chebyshev" && sampler.Order > 1 {
		s.warnf("chebyshev above order 1 pulls samples together; --objective power pushes them apart at any order")
	}
	return err
}

// settingsFlags returns the flags that select some settings for a model.
func settingsFlags(f *checkpoints.Flow, settings joint.Settings) string {
	var flags string
	base := f.Defaults()
	if settings.Pool > 0 {
		base = base.WithPool(settings.Pool)
		flags = fmt.Sprint(" --pool ", settings.Pool)
	}
	for _, d := range settings.Differences(base) {
		flags += " --" + d.Name + " " + quoted(d.Ours)
	}
	return flags
}
