package model

import (
	"cmp"
	"context"
	"os"
	"strings"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/remote"
)

func isAddress(name string) bool { return strings.Contains(name, "://") }

// openServed opens a model on a server of the Open Inference Protocol.
func openServed(ctx context.Context, address string, o Options) (*Model, error) {
	options := remote.Options{
		Shape: o.Shape, FlipTime: o.FlipTime, Path: o.Path,
		BatchLimit: o.BatchLimit, Concurrency: o.Concurrency, Timeout: o.Timeout, Attempts: o.Attempts,
		Token: cmp.Or(o.Token, strings.TrimSpace(os.Getenv("SRIW_TOKEN"))),
	}
	if names := o.TensorNames; len(names) == 3 {
		options.StateName, options.TimeName, options.OutputName = names[0], names[1], names[2]
	} else if names != nil {
		return nil, fault.Input("--tensor-names takes three names, such as x,t,v")
	}
	client, err := remote.Open(ctx, address, options)
	if err != nil {
		return nil, err
	}
	return &Model{Family: client}, nil
}
