package main

import (
	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/runs"
)

func estimateCommand() *cli.Command {
	return withFile(&cli.Command{
		Name:  "estimate",
		Usage: "estimate E[f(X)] from samples, with an interval that allows for bias",
		Description: `Examples:
   sriw estimate samples.csv --f 'x0 > 1.5' --f 'hypot(x0, x1)'
   sriw estimate --samples samples.npz --values ratings.csv
   sriw estimate tilted.csv --f x1    (the tilt's event: its probability, and E[x1 | event])
   sriw estimate images.npz --event 'class == "bag"'`,
		Flags: append([]cli.Flag{fileFlag("samples", "`FILE` from sriw sample (required)")}, flagsOf(new(runs.Question), "")...),
	}, "samples", runEstimate)
}

func runEstimate(s *session) error {
	path, err := s.required("samples")
	if err != nil {
		return err
	}
	var question runs.Question
	if err := s.fill(&question); err != nil {
		return err
	}
	estimates, err := runs.Estimate(s.ctx(), path, question)
	if err != nil {
		return err
	}
	if estimates.Skipped != nil {
		s.notef("Skipped as text or an index: %s.", text.Listed(estimates.Skipped))
	}
	s.warnAll(estimates.Warnings)
	return s.result(estimates, "%s", estimates)
}
