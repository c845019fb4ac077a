package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/train"
)

func trainScoreCommand() *cli.Command {
	return command(&cli.Command{
		Name:  "train-score",
		Usage: "learn the score (the log density's gradient) of a flow on no known path",
		Description: `Examples:
  sriw train-score --model flow.safetensors --out score.safetensors

Flows on the rectified, cosine or vp path need none. Pass the result to other commands as --score.`,
		Flags: slices.Concat(without(modelFlags(), "score"), trainingFlags("about 4,000 steps", "1024", "2e-3", "32"), []cli.Flag{
			&cli.IntFlag{Name: "trajectories", Base: 10, Value: 20000, Usage: "trajectories of the model to train on"},
			&cli.Float64Flag{Name: "blur", Value: 0.02, Usage: "standard deviation of the added noise; finer detail is lost"},
		}),
	}, 0, 0, runTrainScore)
}

func runTrainScore(s *session) error {
	options, err := s.trainingOptions()
	if err != nil {
		return err
	}
	if err := s.positive("trajectories", "blur"); err != nil {
		return err
	}
	m, err := s.openModel(nil)
	if err != nil {
		return err
	}
	use := model.Use{Settings: joint.Settings{Solver: flow.Midpoint, Steps: 40, Shift: 1}} // As train.Score draws its trajectories.
	use.Allowance = model.AllowanceFor(float64(s.Int("trajectories") * use.Settings.Steps * use.Settings.Solver.Stages()))
	warnings, _ := m.Examine(s.ctx(), use)
	s.warnAll(warnings)
	score, err := train.Score(s.ctx(), m.Model, train.ScoreOptions{Options: options, Samples: s.Int("trajectories"), Blur: s.Float64("blur")})
	if err != nil {
		return s.trainingError(options, err)
	}
	out := s.String("out")
	if err := score.Save(out); err != nil {
		return err
	}
	return s.result(map[string]any{"out": out, "score": score}, "Wrote %s: %s\nNext: %s --score %s --out residual.safetensors",
		out, describeTraining(score.Training), s.trainingText(m, m.Defaults()), text.Quoted(out))
}
