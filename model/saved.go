package model

import (
	"context"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// openSaved opens a built-in model, a mixture in JSON or a checkpoint. These state their own conventions.
func openSaved(_ context.Context, name string, o Options) (*Model, error) {
	if flag := firstGiven(&o.Conventions, &o.Server); flag != "" {
		return nil, fault.Input("--%s applies only to a model on a server, which %s is not", flag, name)
	}
	f, err := checkpoints.Open(name)
	if err != nil {
		return nil, err
	}
	return &Model{Family: f, Columns: f.Columns, Classes: f.Classes, saved: f}, nil
}
