package main

import (
	"cmp"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/train"
)

func trainResidualCommand() *cli.Command {
	return command(&cli.Command{
		Name:  "train-residual",
		Usage: "train the small network that gives a sampler's samples their weights",
		Description: `A residual is valid for one model and one choice of the sampler's settings. For a
flow with classes, it serves them all unless --condition names one.

Examples:
   sriw train-residual --model flow.safetensors --out residual.safetensors
   sriw train-residual --coupling lattice --calibrate --out lattice.safetensors`,
		Flags: slices.Concat(samplerFlags(), trainingFlags("100", "1000", "1e-4", "one for each row"), []cli.Flag{
			&cli.IntFlag{Name: "sets", Base: 10, Value: 1000, Usage: "sets to train on"},
			&cli.BoolFlag{Name: "anneal", DisableDefaultText: true, Usage: "lower the learning rate to 0, and average the weights"},
			&cli.BoolFlag{Name: "calibrate", DisableDefaultText: true, Usage: "correct the weights against unbiased samples, for less bias and error"},
			&cli.IntFlag{Name: "check-sets", Base: 10, DefaultText: "--sets, up to 1000", Usage: "new sets on which the remaining bias is measured"},
		}, weightFlags("trajectory, fixed or likelihood: the estimator to check")),
	}, 0, 0, runTrainResidual)
}

func runTrainResidual(s *session) error {
	options, err := s.trainingOptions()
	if err = cmp.Or(err, s.positive("sets", "check-sets", "probes")); err != nil {
		return err
	}
	f, sampler, err := s.openSampler()
	if err != nil {
		return err
	}
	var conditions []flow.Model
	next := s.repeatModelFlags(f)
	if s.everyClass(f) {
		if conditions, err = f.EachClass(s.Float64("guidance")); err != nil {
			return err
		}
		next += " --condition " + quoted(f.Classes[0])
	}
	options.Anneal = s.Bool("anneal")
	r, err := train.Residual(s.ctx(), sampler, train.ResidualOptions{
		Options: options, Sets: s.Int("sets"), CheckSets: s.Int("check-sets"), Calibrate: s.Bool("calibrate"), Conditions: conditions,
	})
	if err != nil {
		return s.trainingError(options, err)
	}
	out := s.String("out")
	if err := r.Save(out); err != nil {
		return err
	}
	warnings := s.warnAll(estimate.Concerns(r.Check))
	return s.result(map[string]any{"out": out, "residual": r, "warnings": warnings},
		"Wrote %s: %s\nOn test functions, a set has %.2f times the squared error of independent sampling, and 95%% of the biases are within %.2f standard deviations.\n"+
			"Next: sriw sample%s --residual %s", out, describeTraining(r.Training), r.Check.ErrorRatio, r.Check.Bias, next, quoted(out))
}
