package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/train"
)

// trainingFlags returns the flags that the training commands share, with the texts of their defaults.
func trainingFlags(epochs, batch, rate, times string) []cli.Flag {
	return []cli.Flag{
		&cli.IntFlag{Name: "epochs", Base: 10, DefaultText: epochs, Usage: "passes over the examples"},
		&cli.IntFlag{Name: "batch", Base: 10, DefaultText: batch, Usage: "examples in a step"},
		&cli.Float64Flag{Name: "lr", DefaultText: rate, Usage: "learning rate"},
		&cli.IntFlag{Name: "times", Base: 10, DefaultText: times, Usage: "stratified times that a batch shares; few are much faster"},
		&cli.StringFlag{Name: "out", TakesFile: true, Usage: "write the checkpoint to `FILE` (required)"},
	}
}

// trainingOptions reads those flags, having checked that the result can be saved.
func (s *session) trainingOptions() (o train.Options, err error) {
	out, err := s.output()
	if err != nil {
		return o, err
	}
	o = train.Options{
		Epochs: s.Int("epochs"), Batch: s.Int("batch"), LearningRate: s.Float64("lr"), Times: s.Int("times"),
		Seed: s.Uint64("seed"), Threads: s.Int("threads"), Resume: out + ".resume",
		Progress: s.trainingProgress,
	}
	if err := s.positive("epochs", "batch", "lr", "times"); err != nil {
		return o, err
	}
	s.noteResume(o.Resume)
	return o, nil
}

func (s *session) noteResume(path string) {
	if safefile.Exists(path) {
		s.notef("Found %s: training carries on from it if the data and settings are the same.", path)
	}
}

func (s *session) trainingProgress(p train.Progress) {
	var detail string
	if p.HeldOutLoss != 0 {
		detail = fmt.Sprintf("(held-out loss %.4f)", p.HeldOutLoss)
	}
	s.progress(p.Stage, p.Done, p.Total, detail)
}

// resumable is the error of a training run that was interrupted and kept its state.
type resumable struct{ path string }

func (r resumable) Error() string {
	return "interrupted: run the same command again to carry on from " + r.path
}

func (s *session) trainingError(o train.Options, err error) error {
	if s.ctx().Err() != nil && safefile.Exists(o.Resume) {
		return resumable{o.Resume}
	}
	return err
}

func describeTraining(t checkpoints.Training) string {
	return fmt.Sprintf("held-out loss %.4f (%.4f untrained) after %d epochs on %d examples, with %d held out", t.Loss, t.Before, t.Epochs, t.Examples, t.HeldOut)
}
