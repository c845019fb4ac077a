package main

import (
	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/inspect"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/train"
)

func trainFlowCommand() *cli.Command {
	return withFile(&cli.Command{
		Name:  "train-flow",
		Usage: "train a model on a table or on images",
		Description: `Examples:
  sriw train-flow table.csv --out flow.safetensors
  sriw train-flow table.csv --columns height,weight --label species --out flow.safetensors
  sriw train-flow table.xlsx --all-columns --given length --missing -999 --out flow.safetensors
  sriw train-flow photos --size 32x32 --out flow.safetensors`,
		Flags: append(append(flagsOf(new(train.Source), ""), fitPlotFlag()),
			trainingFlags("2,000 to 4,000 steps; 14,000 for images", "512; 256 for images", "2e-3; 1e-3 for images", "32; 16 for images")...),
	}, "data", runTrainFlow)
}

func runTrainFlow(s *session) error {
	if _, err := s.required("data"); err != nil {
		return err
	}
	source := train.Source{Log: s.log}
	if err := s.fill(&source); err != nil {
		return err
	}
	options, err := s.trainingOptions()
	if err != nil {
		return err
	}
	if err := s.checkPlot(); err != nil {
		return err
	}
	f, read, err := train.FromFile(s.ctx(), source, options)
	if err != nil {
		return s.trainingError(options, err)
	}
	out := s.String("out")
	if err := f.Save(out); err != nil {
		return err
	}
	summary, next := facts{"out": out, "flow": inspect.Brief(f)}, "--pool 32 --sets 20 --out samples.csv"
	if f.Images != nil {
		summary["images"], next = read.Images, "--plot sheet.png"
	} else {
		next += "\nFor plain rows: sriw sample --model " + text.Quoted(out) + " --rows 2000 --out rows.csv"
		summary["rows"], summary["dropped_rows"], summary["skipped_columns"] = read.Rows, read.DroppedRows, read.SkippedColumns
	}
	report, err := s.reportFit(f.Fit, summary)
	if err != nil {
		return err
	}
	return s.result(summary, "%sWrote %s: %s\nNext: sriw sample --model %s %s",
		report, out, describeTraining(*f.Training), text.Quoted(out), next)
}
