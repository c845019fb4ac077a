package main

import (
	"cmp"
	"errors"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/answer"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/runs"
)

const fromModel = "Straight from a model, with no file of samples"

func estimateCommand() *cli.Command {
	own := slices.Concat([]cli.Flag{fileFlag("samples", "`FILE` from sriw sample")}, flagsOf(new(runs.Question), ""))
	direct := slices.Concat(flagsOf(new(answer.Question), fromModel), []cli.Flag{
		subspaceFlag(fromModel),
		&cli.StringFlag{Name: "plot", Category: fromModel, TakesFile: true, Usage: "draw the interval against the cost in `FILE` (.png or .svg)"},
	}, solverFlags("The sampler to answer for (with none, the answer is for the flow itself)"), without(modelFlags(), "score"))
	for _, flag := range own {
		direct = without(direct, flag.Names()[0])
	}
	return withFile(&cli.Command{
		Name:  "estimate",
		Usage: "estimate a mean or a probability, with its error, from a model or samples",
		Description: `Examples:
  sriw estimate --model fashion --f 'prob("bag")' --budget 1000
  sriw estimate --model ring2 --event 'x0 > 2.4' --error 10%
  sriw estimate samples.csv --f 'x0 > 1.5' --f 'hypot(x0, x1)'
  sriw estimate --samples samples.npz --values ratings.csv`,
		Flags: append(own, direct...),
	}, "samples", func(s *session) error {
		var question runs.Question
		if err := s.fill(&question); err != nil {
			return err
		}
		if s.String("samples") == "" {
			return s.estimateModel(question)
		}
		for _, flag := range direct {
			if name := flag.Names()[0]; s.IsSet(name) {
				return fault.Input("--%s is for an estimate straight from a model, and %s names samples that are already drawn: "+
					"leave it out, or give the model as --model", name, s.String("samples"))
			}
		}
		return s.estimateFile(question)
	})
}

func (s *session) estimateFile(question runs.Question) error {
	estimates, err := runs.Estimate(s.ctx(), s.String("samples"), question)
	if err != nil {
		return err
	}
	if estimates.Skipped != nil {
		s.notef("Skipped as text or an index: %s.", text.Listed(estimates.Skipped))
	}
	return s.printEstimates(estimates)
}

func (s *session) printEstimates(e *runs.Estimates) error {
	s.warnAll(e.Warnings)
	return s.result(e, "%s", e)
}

func (s *session) estimateModel(asked runs.Question) error {
	if asked.Model == "" || asked.Values != "" || asked.Columns != "" {
		return fault.Input("the flag --samples is required for --values, and --samples or --model for anything else: see sriw estimate --help")
	}
	q := answer.Question{
		F: asked.F, Event: asked.Event, Quantiles: asked.Quantiles, Table: asked.Table, Solver: s.settingTexts(),
		Seed: s.Uint64("seed"), Threads: s.Int("threads"), Log: s.log,
		Progress: func(spent, planned int, running string) { s.progress("estimating", spent, planned, running) },
	}
	if err := cmp.Or(s.fill(&q), s.checkPlot()); err != nil {
		return err
	}
	if err := s.notAnInput(q.Out); err != nil {
		return err
	}
	m, err := s.openModel(nil)
	if err != nil {
		return err
	}
	if q.Subspace, err = s.subspace(m); err != nil {
		return err
	}
	q.Resume = answer.ResumePath(m, q)
	e, failure := answer.Ask(s.ctx(), m, q)
	if stopped := new(answer.Interrupted); errors.As(failure, &stopped) && s.ctx().Err() != nil {
		failure = resumable{stopped.Resume}
	}
	if e == nil {
		return failure
	}
	if path := s.String("plot"); path != "" {
		if err := answer.Plot(path, e); err != nil {
			s.log.Warn("the answer stands, but its picture failed: " + err.Error())
		} else {
			s.notef("Drew %s.", path)
		}
	}
	return cmp.Or(failure, s.printEstimates(e))
}
