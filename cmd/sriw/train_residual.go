package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/learned"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/train"
)

func trainResidualCommand() *cli.Command {
	return command(&cli.Command{
		Name:  "train-residual",
		Usage: "train the small network that gives weights to samples that are pushed apart",
		Description: `Examples:
  sriw train-residual --model flow.safetensors --out residual.safetensors
  sriw train-residual --coupling lattice --calibrate --out lattice.safetensors

Pushing a set's samples apart biases their mean. A residual is a small network that gives them
weights to correct that. It is valid for one model and one choice of the sampler's settings. For a
flow with classes, it serves them all unless --condition names one.`,
		Flags: slices.Concat(samplerFlags(), trainingFlags("100", "1000", "1e-4", "one for each row"),
			flagsOf(&train.ResidualOptions{Sets: 1000}, ""), weightFlags("trajectory, fixed or likelihood: the estimator to check"), []cli.Flag{
				fileFlag("samples", "train on the sets in `FILE`, which also supplies the model and the settings"),
				&cli.BoolFlag{Name: "anneal", DisableDefaultText: true, Usage: "lower the learning rate to 0, and average the weights"},
			}),
	}, 0, 0, runTrainResidual)
}

func runTrainResidual(s *session) (err error) {
	var o train.ResidualOptions
	if o.Options, err = s.trainingOptions(); err != nil {
		return err
	}
	o.Anneal = s.Bool("anneal")
	if err := s.fill(&o); err != nil {
		return err
	}
	m, run, err := s.residualRun(&o)
	if err != nil {
		return err
	}
	if err := run.Review(s.ctx()); err != nil {
		return err
	}
	r, err := train.Residual(s.ctx(), run.Sampler, o)
	if err != nil {
		return s.trainingError(o.Options, err)
	}
	out := s.String("out")
	if err := r.Save(out); err != nil {
		return err
	}
	// The check of the weights alone drew three sets for each that it counts.
	if err := run.ReviewPush(s.ctx(), 3*r.Check.Sets); err != nil {
		return err
	}
	next := s.modelText(m)
	if o.Conditions != nil {
		next += " --condition " + text.Quoted(m.Classes[0])
	}
	return s.result(facts{"out": out, "residual": r, "warnings": s.warnAll(learned.Concerns(r.Check))},
		"Wrote %s: %s\nOn test functions, a set has %.2f times the squared error of independent sampling, "+
			"and 95%% of the biases are within %.2f standard deviations.\nNext: sriw sample%s --residual %s",
		out, describeTraining(r.Training), r.Check.ErrorRatio, r.Check.Bias, next, text.Quoted(out))
}

// residualRun returns the run to train for, and adds to o any sets that are given and any classes that it serves.
func (s *session) residualRun(o *train.ResidualOptions) (m *model.Model, run *runs.Run, err error) {
	if s.IsSet("samples") {
		return s.drawnRun(o)
	}
	name, options, err := s.modelOptions(nil)
	if err != nil {
		return nil, nil, err
	}
	if s.IsSet("condition") {
		m, err = model.Open(s.ctx(), name, options)
	} else {
		m, o.Conditions, err = model.OpenEachClass(s.ctx(), name, options)
	}
	if err != nil {
		return nil, nil, err
	}
	run, err = s.newRun(m, m.Defaults())
	return m, run, err
}

func (s *session) drawnRun(o *train.ResidualOptions) (m *model.Model, run *runs.Run, err error) {
	if err := s.exclusive([2]string{"samples", "sets"}); err != nil {
		return nil, nil, err
	}
	drawn, err := runs.ReadDrawn(s.String("samples"))
	if err != nil {
		return nil, nil, err
	}
	s.warnAll(drawn.Notes)
	if m, err = s.openModel(&drawn.Origin); err != nil {
		return nil, nil, err
	}
	if run, err = s.newRun(m, drawn.Record.Settings); err != nil {
		return nil, nil, err
	}
	o.Samples, err = drawn.States(s.ctx(), run)
	return m, run, err
}
