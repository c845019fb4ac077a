package main

import (
	"cmp"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/train"
)

func trainResidualCommand() *cli.Command {
	return command(&cli.Command{
		Name:  "train-residual",
		Usage: "train the small network that gives a sampler's samples their weights",
		Description: `A residual is valid for one model and one choice of the sampler's settings.

Examples:
   sriw train-residual --model flow.safetensors --out residual.safetensors
   sriw train-residual --objective dpp --lambda 0.5 --out dpp.safetensors`,
		Flags: slices.Concat(samplerFlags(), trainingFlags("100", "1000", "1e-4", "one for each row"), []cli.Flag{
			&cli.IntFlag{Name: "sets", Base: 10, Value: 1000, Usage: "sets to train on"},
			&cli.BoolFlag{Name: "anneal", DisableDefaultText: true, Usage: "lower the learning rate to 0, and average the weights"},
		}),
	}, 0, 0, runTrainResidual)
}

func runTrainResidual(s *session) error {
	options, err := s.trainingOptions()
	if err = cmp.Or(err, s.positive("sets")); err != nil {
		return err
	}
	settings, err := s.settings(joint.Defaults())
	if err != nil {
		return err
	}
	f, err := s.openModel(nil)
	if err != nil {
		return err
	}
	sampler := joint.Sampler{Model: f.Model, Settings: settings}
	if err := s.checkSampler(sampler); err != nil {
		return err
	}
	options.Anneal = s.Bool("anneal")
	r, err := train.Residual(s.ctx(), sampler, train.ResidualOptions{Options: options, Sets: s.Int("sets")})
	if err != nil {
		return s.trainingError(options, err)
	}
	out := s.String("out")
	if err := r.Save(out); err != nil {
		return err
	}
	return s.result(map[string]any{"out": out, "residual": r}, "Wrote %s: %s\nNext: sriw sample%s --residual %s",
		out, describeTraining(r.Training), s.repeatModelFlags(f), quoted(out))
}
