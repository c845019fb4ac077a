package sriw

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"strconv"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/samples"
)

// Options says how to sample. A zero field takes the model's default.
type Options struct {
	// N is the number of samples in a set, and Sets the number of sets. The defaults are 10 and 1.
	N, Sets int
	// Pool is the number of candidates from which each set is selected, with exact
	// weights. With none, the samples of a flow push each other apart, as in the paper.
	Pool int
	// Guides are expressions on which a pool selects, in place of the samples themselves.
	Guides []string
	// Settings holds any other flags of the sampler by their names, as in {"solver": "adams", "steps": "12"}.
	Settings map[string]string
	Seed     uint64
	// Threads is the number of goroutines. The default is one for each core.
	Threads int
	// Log takes notes and warnings. The default is slog's.
	Log *slog.Logger
}

// Samples holds sets of samples in the data's own units, with their weights and the record of how they were drawn.
type Samples struct {
	*samples.File
	model *Model
}

// Estimates holds an estimate and an interval for each expression. It prints as the command's answer does.
type Estimates = runs.Estimates

// Sample draws sets of varied samples, as the command sample does.
func Sample(ctx context.Context, m *Model, o Options) (*Samples, error) {
	run, err := o.run(m)
	if err != nil {
		return nil, err
	}
	file, err := run.Draw(ctx)
	if err != nil {
		return nil, err
	}
	return &Samples{file, m}, nil
}

var errNoModel = fault.Input("there is no model: make one with Open or FromGenerator")

func (o Options) run(m *Model) (run *runs.Run, err error) {
	if m == nil {
		return nil, errNoModel
	}
	if err := m.Check(); err != nil {
		return nil, err
	}
	texts := map[string]string{}
	maps.Copy(texts, o.Settings)
	for name, value := range map[string]int{"n": o.N, "pool": o.Pool} {
		if value != 0 {
			texts[name] = strconv.Itoa(value)
		}
	}
	if err := m.CheckSettings(texts); err != nil {
		return nil, err
	}
	run = runs.New(m)
	run.Sets, run.Guides, run.Seed = cmp.Or(o.Sets, 1), o.Guides, o.Seed
	run.Threads, run.Log = cmp.Or(o.Threads, run.Threads), cmp.Or(o.Log, run.Log)
	run.Settings, err = m.Defaults().With(m.OnOwnGrid(texts))
	return run, err
}

// Estimate returns E[f(X)] for some expressions, such as "x0 > 1", with intervals. Its Warnings say what there is to doubt.
func (s *Samples) Estimate(ctx context.Context, f ...string) (*Estimates, error) {
	return runs.EstimateOf(ctx, s.File, s.model, runs.Question{F: f})
}
