package main

import (
	"cmp"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/samples"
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
			&cli.StringFlag{Name: "samples", TakesFile: true, Usage: "train on the sets in `FILE`, which also supplies the model and the settings"},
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
	f, sampler, samples, err := s.openPool()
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
		Options: options, Sets: s.Int("sets"), CheckSets: s.Int("check-sets"), Calibrate: s.Bool("calibrate"), Conditions: conditions, Samples: samples,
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

// openPool is openSampler, except that --samples supplies the sets and what they were drawn with.
func (s *session) openPool() (f *checkpoints.Flow, sampler joint.Sampler, sets *joint.Samples, err error) {
	path := s.String("samples")
	if path == "" {
		f, sampler, err = s.openSampler()
		return f, sampler, nil, err
	}
	file, err := samples.Read(path)
	if err != nil {
		return nil, sampler, nil, err
	}
	s.warnAll(file.Notes)
	r, err := recordOf(path, file.Header)
	if err == nil && (r == nil || r.Noise != "" || s.IsSet("sets")) {
		err = fault.Input("%s must come from sriw sample with its own noise, with FILE.json beside a CSV file, and then takes the place of --sets", path)
	}
	if err == nil {
		f, err = s.openModel(&origin{path, r.Model, r.Condition, r.Guidance})
	}
	if err != nil {
		return nil, sampler, nil, err
	}
	settings, err := s.settings(r.Settings)
	if m := f.Model; m.Fingerprint != r.Fingerprint || m.Condition != r.Condition || m.Guidance != r.Guidance {
		err = fault.Input("%s was drawn from %s (fingerprint %s, condition %q), not from %s (%s, %q) with this guidance", path, r.Model, r.Fingerprint, r.Condition, m.Name, m.Fingerprint, m.Condition)
	} else if all := r.Settings.Differences(settings); all != nil && err == nil {
		err = fault.Input("%s was drawn with %s %s, not %s: leave the flag out", path, all[0].Name, all[0].Ours, all[0].Theirs)
	}
	f.Rescale(file.X)
	return f, s.newSampler(f, settings), &joint.Samples{N: file.N, Dim: file.Dim, X: file.X}, err
}
