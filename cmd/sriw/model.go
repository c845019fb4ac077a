package main

import (
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
)

func modelFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "model", Category: samplerCategory, Value: "ring2", Usage: "ring2, ring8, three, a mixture in JSON, or a checkpoint"},
		&cli.StringFlag{Name: "score", Category: samplerCategory, TakesFile: true, Usage: "`FILE` from train-score, for a flow on no known path"},
	}
}

// openModel opens --model or, if that is not given, the model that a residual names.
func (s *session) openModel(r *checkpoints.Residual) (*checkpoints.Flow, error) {
	name := s.String("model")
	if r != nil && !s.IsSet("model") {
		name = r.Model
		beside := filepath.Join(filepath.Dir(s.String("residual")), filepath.Base(name))
		if !exists(name) && exists(beside) {
			name = beside
		}
	}
	f, err := checkpoints.Open(name)
	if err != nil || !s.IsSet("score") {
		return f, err
	}
	score, err := checkpoints.LoadScore(s.String("score"))
	if err != nil {
		return nil, err
	}
	return f, score.Attach(&f.Model)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// repeatModelFlags returns the flags that select this run's model.
func (s *session) repeatModelFlags(f *checkpoints.Flow) string {
	flags := " --model " + quoted(f.Model.Name)
	for _, flag := range modelFlags()[1:] {
		if name := flag.Names()[0]; s.IsSet(name) {
			flags += " --" + name + "=" + quoted(s.String(name))
		}
	}
	return flags
}
