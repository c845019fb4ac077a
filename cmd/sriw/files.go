package main

import (
	"math"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/inspect"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/tables"
)

func inspectCommand() *cli.Command {
	return command(&cli.Command{
		Name: "inspect", ArgsUsage: "FILE",
		Usage: "describe a checkpoint, a mixture, a built-in model or a file of samples",
		Description: `Examples:
   sriw inspect residual.safetensors
   sriw inspect flow.safetensors --plot fit.png
   sriw inspect samples.csv --json`,
		Flags: []cli.Flag{fitPlotFlag()},
	}, 1, 1, runInspect)
}

func runInspect(s *session) error {
	if err := s.checkPlot(); err != nil {
		return err
	}
	found, err := inspect.File(s.ctx(), s.Args().First(), s.log)
	if err != nil {
		return err
	}
	if path := s.String("plot"); path != "" {
		if err := tables.PlotFit(path, found.Fit()); err != nil {
			return err
		}
		s.notef("Drew %s.", path)
	}
	return s.result(found, "%s", found)
}

func mergeCommand() *cli.Command {
	return command(&cli.Command{
		Name: "merge", ArgsUsage: "FILE...",
		Usage: "join the shards of sriw sample --shard into the single run's file",
		Description: `Examples:
   sriw merge shard-*.npz --out samples.npz`,
		Flags: []cli.Flag{fileFlag("out", "write to `FILE` (.csv, .npz or .safetensors; required)")},
	}, 1, math.MaxInt, func(s *session) error {
		out, err := s.output()
		if err != nil {
			return err
		}
		progress := func(done, total int) { s.progress("merging", done, total, "") }
		h, err := runs.Merger{Log: s.log, Progress: progress}.Merge(s.ctx(), out, s.Args().Slice())
		if err != nil {
			return err
		}
		return s.result(facts{"out": out, "shards": s.NArg(), "sets": h.Sets}, "Wrote %d × %d samples to %s", h.Sets, h.N, text.Printable(out))
	})
}
