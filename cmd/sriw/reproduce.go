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
	"github.com/sriw-flow/sriw/internal/choice"
	"github.com/sriw-flow/sriw/internal/fault"
	"github.com/sriw-flow/sriw/internal/safefile"
)

func reproduceCommand() *cli.Command {
	return command(&cli.Command{
		Name: "reproduce", ArgsUsage: strings.Join(eval.Experiments(), "|") + "|all",
		Usage: "run the paper's experiments, and show its figures beside ours",
		Description: `Writes NAME.json and the plots of each experiment, and one report.html.

Examples:
   sriw reproduce all
   sriw reproduce diversity --quick --out results`,
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "quick", DisableDefaultText: true, Usage: "fewer sets, for a result in seconds"},
			&cli.StringFlag{Name: "out", Value: "results", TakesFile: true, Usage: "write to the folder `DIR`"},
		},
	}, 1, 1, runReproduce)
}

func runReproduce(s *session) error {
	name, dir := s.Args().First(), s.String("out")
	if err := choice.Check("experiment", name, append(eval.Experiments(), "all")...); err != nil {
		return err
	}
	page := filepath.Join(dir, "report.html")
	if err := cmp.Or(makeFolder(dir), s.writable(page)); err != nil {
		return err
	}
	lab := &eval.Lab{Quick: s.Bool("quick"), Seed: s.Uint64("seed"), Threads: s.Int("threads"), Progress: s.trainingProgress}
	names := []string{name}
	if name == "all" {
		names = eval.Experiments()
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
