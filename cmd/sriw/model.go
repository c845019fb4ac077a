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
	return checkpoints.Open(name)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// repeatModelFlags returns the flags that select this run's model.
func (s *session) repeatModelFlags(f *checkpoints.Flow) string {
	return " --model " + quoted(f.Model.Name)
}
