package model

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/remote"
)

func isAddress(name string) bool { return strings.Contains(name, "://") }

// openServed opens a model on a server of the Open Inference Protocol.
func openServed(ctx context.Context, address string, o Options) (*Model, error) {
	given, err := o.inputs()
	if err != nil {
		return nil, err
	}
	each, err := o.each.numbers()
	if err != nil {
		return nil, err
	}
	// The client flips the time if that is all there is to do, since residuals hold the fingerprint that it then gives.
	c := o.over(flow.Conventions{})
	flipped := c == flow.Conventions{FlipTime: true, Path: c.Path}
	options := remote.Options{
		Shape: o.Shape, FlipTime: flipped, Path: o.Path, Given: given, Each: each,
		BatchLimit: o.BatchLimit, Concurrency: o.Concurrency, Timeout: o.Timeout, Attempts: o.Attempts,
		Token: cmp.Or(o.Token, strings.TrimSpace(os.Getenv("SRIW_TOKEN"))),
	}
	if o.Path.Tabled() {
		options.Path = ""
	}
	if names := o.TensorNames; len(names) == 3 {
		options.StateName, options.TimeName, options.OutputName = names[0], names[1], names[2]
	} else if len(names) == 2 {
		options.StateName, options.OutputName, options.Generator = names[0], names[1], true
	} else if names != nil {
		return nil, fault.Input("--tensor-names takes three names, such as x,t,v, or two for a generator")
	}
	client, err := remote.Open(ctx, address, options)
	if err != nil {
		return nil, err
	}
	m, err := outside(client, o, flow.Conventions{}, given)
	if err != nil {
		return nil, err
	}
	m.outsider.flipped, m.Family = flipped, servedFamily{m.Family, client}
	if m.bindsEach = true; client.IsGenerator() {
		return m, m.outsider.refuseConventions(address)
	}
	stated := client.Stated()
	m.outsider.guided = stated.Guided
	if stated.Defaults == nil {
		return m, nil
	}
	defaults, err := joint.Defaults().With(stated.Defaults)
	if err == nil && defaults.Grid != nil {
		err = defaults.Grid.Check()
	}
	if err != nil {
		return nil, fmt.Errorf("the default settings that %s states: %w", address, err)
	}
	m.outsider.defaults = &defaults
	return m, nil
}

// servedFamily keeps the server's perceptual distance within reach of the experiments.
type servedFamily struct {
	flow.Family
	client *remote.Client
}

func (f servedFamily) LPIPS(ctx context.Context, a, b []float32) ([]float32, error) {
	return f.client.LPIPS(ctx, a, b)
}
