package model

import (
	"context"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// openSaved opens a built-in model, a mixture in JSON or a checkpoint. All but an imported checkpoint know their own conventions.
func openSaved(_ context.Context, name string, o Options) (*Model, error) {
	if flag := firstGiven(&o.Server); flag != "" {
		return nil, fault.Input("--%s applies only to a model on a server, which %s is not", flag, name)
	}
	f, err := checkpoints.Open(name)
	if err != nil {
		return nil, err
	}
	f, warnings, err := o.narrow(f)
	if err != nil {
		return nil, err
	}
	if flag := firstGiven(&Conventions{TensorNames: o.TensorNames, Shape: o.Shape}); flag != "" {
		return nil, fault.Input("--%s applies only to a model on a server or in an ONNX file, which %s is not", flag, name)
	}
	if f.Imported() {
		return imported(f, o)
	}
	// A residual's record of its conditions also spells out the default conventions.
	defaults := o.Given != nil && o.over(flow.Conventions{}) == flow.Conventions{}
	if flag := firstGiven(&o.Conventions); flag != "" && !defaults {
		return nil, fault.Input("--%s applies only to a model on a server, in an ONNX file or from sriw import, which %s is not",
			flag, name)
	}
	return &Model{Family: f, Columns: f.Columns, Classes: f.Classes, saved: f, notes: warnings}, nil
}

// narrow returns the flow under the options' --given.
func (o Options) narrow(f *checkpoints.Flow) (*checkpoints.Flow, []string, error) {
	where := func(all []assignment, err error) (*checkpoints.Flow, []string, error) {
		if err != nil {
			return nil, nil, err
		}
		given := map[string]string{}
		for _, a := range all {
			given[a.name] = a.value
		}
		return f.Where(given)
	}
	if whole, warnings, err := where(assignmentsOf(o.Given)); err == nil { // A level may hold a comma and an equals sign.
		return whole, warnings, nil
	}
	return where(o.assignments())
}

func imported(f *checkpoints.Flow, o Options) (*Model, error) {
	m, err := outside(f, o, flow.Conventions{Path: f.Model.Path}, nil)
	if err != nil {
		return nil, err
	}
	m.Columns, m.saved = f.Columns, f
	return m, nil
}
