package model

import (
	"context"
	"fmt"
	"math"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/settings"
	"github.com/sriw-flow/sriw/onnx"
)

// openExported opens a network in an ONNX file.
func openExported(ctx context.Context, path string, o Options) (*Model, error) {
	if flag := firstGiven(&o.Server); flag != "" {
		return nil, fault.Input("--%s applies only to a model on a server, which %s is not", flag, path)
	}
	given, err := o.inputs()
	if err != nil {
		return nil, err
	}
	each, err := o.each.numbers()
	if err != nil {
		return nil, err
	}
	network, err := onnx.Open(ctx, path, onnx.Options{TensorNames: o.TensorNames, Shape: o.Shape, Given: given, Each: each})
	if err != nil {
		return nil, err
	}
	stated, err := statedConventions(network.Metadata)
	if err != nil {
		return nil, fault.Input("cannot use %s: in its metadata, %s; export it again", path, text.Printable(err.Error()))
	}
	m, err := outside(network, o, stated, given)
	if err != nil {
		return nil, err
	}
	if m.bindsEach = true; network.Generator {
		return m, m.outsider.refuseConventions(path)
	}
	if network.Note != "" {
		m.notes = append(m.notes, fmt.Sprintf("in %s, %s", path, network.Note))
	}
	if network.WholeTime {
		c := o.over(stated)
		if c.TimeScale <= 1 && max(c.NetworkTime(0), c.NetworkTime(1)) <= 1 {
			return nil, fault.Input("%s takes the time as an integer, so it would see only 0 and 1: "+
				"give the number of steps that it was trained on, as in --time-scale 1000", path)
		}
		if between := c.NetworkTime(1 / math.Pi); between != math.Round(between) {
			m.notes = append(m.notes, path+" takes the time as an integer, so the fraction of each scaled time is cut off")
		}
	}
	return m, nil
}

// statedConventions reads the metadata whose keys are sriw. and the name of a flag.
func statedConventions(metadata map[string]string) (flow.Conventions, error) {
	var c Conventions
	for _, setting := range settings.Of(&c) {
		if value, ok := metadata["sriw."+setting.Name]; ok {
			if err := setting.Set(value); err != nil {
				return flow.Conventions{}, err
			}
		}
	}
	stated := c.over(flow.Conventions{})
	return stated, stated.Check()
}
