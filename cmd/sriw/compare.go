package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/eval/compare"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/settings"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/train"
)

func compareCommand() *cli.Command {
	return command(&cli.Command{
		Name:  "compare",
		Usage: "find the way of sampling that estimates your mean best, at an equal cost",
		Description: `Examples:
  sriw compare --f 'x0 > 1.5'
  sriw compare --model flow.safetensors --f 'mass > 5000' --sets 20
  sriw compare --model fashion --costly f --no-training --repeats 100

It tries evenly spread noise (couplings), picking from more candidates (two pools, or that of --pool),
pushing samples apart, and sriw estimate --model. It also measures the solver's own bias.`,
		Flags: append(samplerFlags(),
			&cli.StringSliceFlag{Name: "f", DefaultText: "each coordinate", Usage: "an `EXPRESSION` of the coordinates, in which true counts as 1"},
			&cli.StringFlag{Name: "costly", Value: string(compare.CostlyModel), Usage: "whose evaluations to save: model or f"},
			&cli.IntFlag{Name: "sets", Base: 10, Value: 1, Usage: "your budget: the sets in one estimate"},
			&cli.IntFlag{Name: "repeats", Base: 10, Value: 1000, Usage: "sets that each method draws; the run costs about 40 times as many"},
			&cli.IntFlag{Name: "epochs", Base: 10, DefaultText: "100", Usage: "epochs of each residual's training"},
			&cli.BoolFlag{Name: "no-training", DisableDefaultText: true, Usage: "leave out the methods with learned weights"},
			&cli.StringFlag{Name: "plot", TakesFile: true, Value: "compare.png", Usage: "draw the table in `FILE` (.png or .svg)"},
		),
	}, 0, 0, runCompare)
}

func runCompare(s *session) error {
	plot := s.String("plot")
	format, err := picture.Format(plot)
	if err != nil {
		return err
	}
	if err := cmp.Or(s.writable(plot), s.positive("sets", "repeats", "epochs")); err != nil {
		return err
	}
	m, run, err := s.openRun()
	if err != nil {
		return err
	}
	if err := run.Review(s.ctx()); err != nil {
		return err
	}
	batches, err := functions.Whole(m, s.StringSlice("f"))
	if err != nil {
		return err
	}
	if err := run.ReviewPush(s.ctx(), 20*min(s.Int("repeats"), limit.Sets)); err != nil {
		return err
	}
	table, best, err := compare.Comparison{
		Sampler: run.Sampler, Batches: batches, Columns: functions.Columns(m), Sets: s.Int("sets"), Repeats: s.Int("repeats"),
		Costly: compare.Costly(s.String("costly")), NoTraining: s.Bool("no-training"),
		Training: train.Options{Epochs: s.Int("epochs"), Seed: run.Seed, Threads: s.Int("threads"), Progress: s.trainingProgress},
	}.Run(s.ctx())
	if err != nil {
		return err
	}
	data, err := table.Figures[0].Render(format)
	if err != nil {
		return err
	}
	if err := safefile.WriteBytes(plot, data); err != nil {
		return err
	}
	line := s.commandFor(best, m)
	return s.result(struct {
		*report.Report
		Best    string `json:"best"`
		Command string `json:"command"`
	}{table, best.Name, line}, "%s\nWrote %s. The best method is %q:\n%s", table, plot, best.Name, line)
}

// commandFor returns the command line that samples by a method.
func (s *session) commandFor(best compare.Method, m *model.Model) string {
	if best.Budget > 0 {
		return s.oneCallCommand(best, m)
	}
	sample, output := "sriw sample"+s.modelText(m), fmt.Sprintf(" --sets %d --out samples.csv", s.Int("sets"))
	if best.Guided {
		for _, f := range slices.Backward(s.StringSlice("f")) {
			output = " --guide=" + text.Quoted(f) + output
		}
	}
	if !best.Weighted {
		return sample + settingsText(m, best.Settings) + output
	}
	training := s.trainingText(m, best.Settings) + " --times 40"
	if s.IsSet("repeats") {
		training += fmt.Sprint(" --sets ", s.Int("repeats"))
	}
	if s.IsSet("epochs") {
		training += fmt.Sprint(" --epochs ", s.Int("epochs"))
	}
	if best.Calibrated {
		training += " --calibrate"
	}
	return training + " --out residual.safetensors && " + sample + " --residual residual.safetensors" + output
}

// oneCallCommand returns the command line that estimates straight from the model, for the sampler that was compared.
func (s *session) oneCallCommand(best compare.Method, m *model.Model) string {
	line, usual := "sriw estimate"+s.modelText(m), settings.Of(new(m.Defaults()))
	for i, setting := range settings.Of(&best.Settings) {
		// The steps are always named, or the answer would be for the flow itself.
		if m.Field != nil && setting.Is("solver") && (setting.Name == "steps" || setting.Text() != usual[i].Text()) {
			line += " --" + setting.Name + " " + text.Quoted(setting.Text())
		}
	}
	asked := s.StringSlice("f")
	if len(asked) == 0 {
		asked = []string{"x"}
	}
	for _, f := range asked {
		line += " --f=" + text.Quoted(f)
	}
	if compare.Costly(s.String("costly")) == compare.CostlyF {
		line += " --costly f"
	}
	return line + fmt.Sprint(" --budget ", best.Budget)
}
