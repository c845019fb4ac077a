package main

import (
	"encoding/json"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/answer"
	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/inspect"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/views"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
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
  sriw inspect tilt.safetensors --plot directions.png
  sriw inspect samples.csv --json`,
		Flags: []cli.Flag{fileFlag("plot", "draw a table beside its flow, or a tilt's leading directions, in `FILE` (.png or .svg)")},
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
		if found["kind"] == "tilt" {
			err = s.plotTilt(path, s.Args().First())
		} else {
			err = tables.PlotFit(path, found.Fit())
		}
		if err != nil {
			return err
		}
		s.notef("Drew %s.", path)
	}
	return s.result(found, "%s", found)
}

// plotTilt draws the tilt in a file, with its model if that can be opened from the file alone.
func (s *session) plotTilt(path, file string) error {
	tilt, err := checkpoints.LoadTilt(file)
	if err != nil {
		return err
	}
	m, err := s.openModel(new(model.OriginOfTilt(file, tilt)))
	if err == nil {
		err = tilt.Attach(&joint.Sampler{Model: m.Model})
	}
	if err != nil {
		m = nil
		s.notef("The model %s is not at hand as the tilt knew it, so the picture shows the noise alone.", text.Printable(tilt.Model))
	}
	return views.PlotTilt(s.ctx(), path, tilt, m, s.log)
}

func mergeCommand() *cli.Command {
	return command(&cli.Command{
		Name: "merge", ArgsUsage: "FILE...",
		Usage: "join the parts of a run of sample or estimate that --shard split up",
		Description: `Examples:
  sriw merge shard-*.npz --out samples.npz
  sriw merge answer-*.json`,
		Flags: []cli.Flag{fileFlag("out", "write to `FILE` (.csv, .npz or .safetensors, required for samples; .json for answers)")},
	}, 1, math.MaxInt, func(s *session) error {
		if !slices.ContainsFunc(s.Args().Slice(), holdsSamples) {
			return s.mergeAnswers()
		}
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

func holdsSamples(path string) bool {
	return slices.Contains([]string{".csv", ".npz", ".safetensors"}, strings.ToLower(filepath.Ext(path)))
}

func (s *session) mergeAnswers() error {
	e, err := answer.MergeFiles(s.Args().Slice()...)
	if err != nil {
		return err
	}
	if out := s.String("out"); out != "" {
		if !strings.EqualFold(filepath.Ext(out), ".json") {
			return fault.Input("these shards are answers, not samples, so --out must end in .json")
		}
		if err := s.writable(out); err != nil {
			return err
		}
		data, err := json.MarshalIndent(e, "", "  ")
		if err != nil {
			return err
		}
		if err := safefile.WriteBytes(out, append(data, '\n')); err != nil {
			return err
		}
		s.notef("Wrote %s.", out)
	}
	return s.printEstimates(e)
}
