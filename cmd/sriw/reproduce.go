package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/eval"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/remote"
)

func reproduceCommand() *cli.Command {
	const c = "text-to-image and inpainting"
	return command(&cli.Command{
		Name: "reproduce", ArgsUsage: strings.Join(eval.ExperimentNames(), "|") + "|all",
		Usage: "run the paper's experiments, and show its figures beside ours",
		Description: `Writes NAME.json and the plots of each experiment, and one report.html.
The experiment selection is ours, not the paper's: it measures pools.

Examples:
   sriw reproduce all
   sriw reproduce diversity --quick --out results
   sriw reproduce selection --quick
   sriw reproduce text-to-image --model http://localhost:8000/v2/models/sd3`,
		Flags: append(serverFlags(),
			&cli.BoolFlag{Name: "quick", DisableDefaultText: true, Usage: "fewer sets, for a result in seconds"},
			&cli.StringFlag{Name: "out", Value: "results", TakesFile: true, Usage: "write to the folder `DIR`"},
			&cli.StringFlag{Name: "model", Category: c, DefaultText: "fashion", Usage: "a model of images, such as the address of the bridge"},
			&cli.StringSliceFlag{Name: "condition", Category: c, DefaultText: "the paper's", Usage: "a prompt"},
			&cli.StringSliceFlag{Name: "image", Category: c, TakesFile: true, Usage: "a `FILE` to repaint"},
			&cli.StringFlag{Name: "mask", Category: c, TakesFile: true, DefaultText: "four squares", Usage: "repaint where `FILE` is white"},
			&cli.IntFlag{Name: "repeats", Category: c, Base: 10, DefaultText: "the paper's", Usage: "sets for each prompt and method"},
			&cli.IntFlag{Name: "reference", Category: c, Base: 10, DefaultText: "the paper's", Usage: "independent samples to cover"},
			&cli.Float64Flag{Name: "lambda", Category: c, DefaultText: "the paper's, or a trained flow's own", Usage: "strength of the push"},
			&cli.BoolFlag{Name: "lpips", Category: c, DisableDefaultText: true, Usage: "also measure the radius by the bridge's LPIPS"},
		),
	}, 1, 1, runReproduce)
}

func runReproduce(s *session) error {
	name, dir := s.Args().First(), s.String("out")
	if err := choice.Check("experiment", name, append(eval.ExperimentNames(), "all")...); err != nil {
		return err
	}
	if s.IsSet("model") && name != "text-to-image" && name != "inpainting" && name != "image-weights" {
		return fault.Input("--model applies only to text-to-image, inpainting and image-weights")
	}
	task, err := s.imageTask()
	if err != nil {
		return err
	}
	page := filepath.Join(dir, "report.html")
	if err := cmp.Or(makeFolder(dir), s.writable(page)); err != nil {
		return err
	}
	lab := &eval.Lab{Quick: s.Bool("quick"), Seed: s.Uint64("seed"), Threads: s.Int("threads"), Progress: s.trainingProgress, Images: task}
	names := []string{name}
	if name == "all" {
		names = eval.ExperimentNames()
	}
	var reports []*eval.Report
	for _, name := range names {
		r, err := lab.Run(s.ctx(), name)
		if err != nil {
			return err
		}
		reports = append(reports, r)
		if err := cmp.Or(saveReport(dir, r), safefile.Write(page, func(w io.Writer) error { return eval.WriteHTML(w, reports...) })); err != nil {
			return err
		}
		if !s.Bool("json") {
			s.endProgress()
			fmt.Fprintln(s.stdout, r)
		}
	}
	if name != "all" {
		return s.result(reports[0], "Wrote %s", page)
	}
	var rows []eval.Row
	for _, r := range reports {
		rows = append(rows, r.Rows...)
	}
	return s.result(map[string]any{"experiment": name, "rows": rows, "experiments": reports}, "Wrote %s", page)
}

func (s *session) imageTask() (task eval.ImageTask, err error) {
	task = eval.ImageTask{Conditions: s.StringSlice("condition"), Repeats: s.Int("repeats"), Reference: s.Int("reference"), Lambda: s.Float64("lambda")}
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
		_, task.Family, err = s.openFamily(s.String("model"))
	}
	if client, ok := task.Family.(*remote.Client); ok && s.Bool("lpips") {
		task.Perceptual = client.LPIPS
	} else if s.Bool("lpips") && err == nil {
		err = fault.Input("--lpips needs the bridge: give its address with --model")
	}
	return task, cmp.Or(err, s.positive("repeats", "reference", "lambda"))
}

func makeFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fault.Input("cannot make the folder %q: %v", dir, err)
	}
	return nil
}

func saveReport(dir string, r *eval.Report) error {
	data, err := json.MarshalIndent(r, "", "  ")
	if err == nil {
		err = saveBytes(filepath.Join(dir, r.Experiment+".json"), append(data, '\n'))
	}
	for _, f := range r.Figures {
		err = cmp.Or(err, saveBytes(filepath.Join(dir, f.Name+"."+f.Format), f.Data))
	}
	return err
}
