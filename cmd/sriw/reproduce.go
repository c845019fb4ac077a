package main

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/eval/experiments"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/model"
)

func reproduceCommand() *cli.Command {
	const c = "text-to-image and inpainting"
	return command(&cli.Command{
		Name: "reproduce", ArgsUsage: strings.Join(experiments.Names(), "|") + "|all",
		Usage: "run the paper's experiments, and show its figures beside ours",
		Description: `Examples:
  sriw reproduce all
  sriw reproduce diversity --quick --out results
  sriw reproduce selection --quick
  sriw reproduce text-to-image --model http://localhost:8000/v2/models/sd3

Writes NAME.json and the plots of each experiment, and one report.html.
The experiments selection and rare-events are ours, not the paper's: they measure pools and tilts.`,
		Flags: append(append(flagsOf(new(model.Conventions), ""), flagsOf(new(model.Server), "")...),
			&cli.BoolFlag{Name: "quick", DisableDefaultText: true, Usage: "fewer sets, for a result in seconds"},
			&cli.StringFlag{Name: "out", Value: "results", TakesFile: true, Usage: "write to the folder `DIR`"},
			&cli.StringFlag{Name: "model", Category: c, DefaultText: "fashion",
				Usage: "a model of images, such as the address of the bridge"},
			&cli.StringSliceFlag{Name: "condition", Category: c, DefaultText: "the paper's", Usage: "a prompt"},
			&cli.StringSliceFlag{Name: "image", Category: c, TakesFile: true, Usage: "a `FILE` to repaint"},
			&cli.StringFlag{Name: "mask", Category: c, TakesFile: true, DefaultText: "four squares",
				Usage: "repaint where `FILE` is white"},
			&cli.IntFlag{Name: "repeats", Category: c, Base: 10, DefaultText: "the paper's",
				Usage: "sets for each prompt and method"},
			&cli.IntFlag{Name: "reference", Category: c, Base: 10, DefaultText: "the paper's",
				Usage: "independent samples to cover"},
			&cli.Float64Flag{Name: "lambda", Category: c, DefaultText: "the paper's, or a trained flow's own",
				Usage: "strength of the push"},
			&cli.BoolFlag{Name: "lpips", Category: c, DisableDefaultText: true,
				Usage: "also measure the radius by the bridge's LPIPS"},
		),
	}, 1, 1, runReproduce)
}

func runReproduce(s *session) error {
	name := s.Args().First()
	if err := experiments.Check(name, s.IsSet("model")); err != nil {
		return err
	}
	task, err := s.imageTask()
	if err != nil {
		return err
	}
	folder, err := report.NewFolder(s.String("out"))
	if err != nil {
		return err
	}
	if err := s.writable(folder.Page()); err != nil {
		return err
	}
	lab := &experiments.Lab{
		Quick: s.Bool("quick"), Seed: s.Uint64("seed"), Threads: s.Int("threads"), Progress: s.trainingProgress, Images: task,
	}
	reports, err := lab.Reproduce(s.ctx(), name, folder, func(r *report.Report) {
		if !s.Bool("json") {
			s.endProgress()
			fmt.Fprintln(s.stdout, r)
		}
	})
	if err != nil {
		return err
	}
	if name != experiments.All {
		return s.result(reports[0], "Wrote %s", folder.Page())
	}
	var rows []report.Row
	for _, r := range reports {
		rows = append(rows, r.Rows...)
	}
	return s.result(map[string]any{"experiment": name, "rows": rows, "experiments": reports}, "Wrote %s", folder.Page())
}

func (s *session) imageTask() (task experiments.ImageTask, err error) {
	task.Conditions, task.Lambda = s.StringSlice("condition"), s.Float64("lambda")
	task.Repeats, task.Reference = s.Int("repeats"), s.Int("reference")
	for _, path := range s.StringSlice("image") {
		img, err := images.Read(path)
		if err != nil {
			return task, err
		}
		task.Images = append(task.Images, img)
	}
	if s.IsSet("mask") {
		task.Mask, err = images.Read(s.String("mask"))
	}
	if s.IsSet("model") && err == nil {
		task.Family, err = s.openFamily()
	}
	if s.Bool("lpips") && err == nil {
		err = task.UseLPIPS()
	}
	if err != nil {
		return task, err
	}
	return task, s.positive("repeats", "reference", "lambda")
}

func (s *session) openFamily() (flow.Family, error) {
	var options model.Options
	if err := s.fill(&options.Conventions, &options.Server); err != nil {
		return nil, err
	}
	m, err := model.Open(s.ctx(), s.String("model"), options)
	if err != nil {
		return nil, err
	}
	return m.Family, nil
}
