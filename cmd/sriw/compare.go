package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/eval"
	"github.com/sriw-flow/sriw/eval/compare"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/train"
)

func compareCommand() *cli.Command {
	return command(&cli.Command{
		Name:  "compare",
		Usage: "find the sampler that estimates your f best, at an equal cost",
		Description: `Tries the couplings, two pools (or that of --pool) and the push, and measures the solver's own bias.

Examples:
   sriw compare --f 'x0 > 1.5'
   sriw compare --model flow.safetensors --f 'mass > 5000' --sets 20
   sriw compare --model fashion --costly f --no-training --repeats 100`,
		Flags: append(samplerFlags(),
			expressionFlag("each coordinate"),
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
	if err = cmp.Or(err, s.writable(plot), s.positive("sets", "repeats", "epochs")); err != nil {
		return err
	}
	f, sampler, err := s.openSampler()
	if err != nil {
		return err
	}
	functions, err := expressions(s.StringSlice("f"), f.Columns, f.Model.Field.Dim())
	if err != nil {
		return err
	}
	for i, inUnits := range functions {
		functions[i] = func(x []float32) (float64, error) {
			x = slices.Clone(x)
			f.Unscale(x)
			return inUnits(x)
		}
	}
	report, best, err := compare.Comparison{
		Sampler: sampler, Functions: functions, Sets: s.Int("sets"), Repeats: s.Int("repeats"),
		Costly: compare.Costly(s.String("costly")), NoTraining: s.Bool("no-training"),
		Training: train.Options{Epochs: s.Int("epochs"), Seed: sampler.Seed, Threads: sampler.Threads, Progress: s.trainingProgress},
	}.Run(s.ctx())
	if err != nil {
		return err
	}
	data, err := report.Figures[0].Render(format)
	if err == nil {
		err = saveBytes(plot, data)
	}
	if err != nil {
		return err
	}
	line := s.commandFor(best, f)
	return s.result(struct {
		*eval.Report
		Best    string `json:"best"`
		Command string `json:"command"`
	}{report, best.Name, line}, "%s\nWrote %s. The best method is %q:\n%s", report, plot, best.Name, line)
}

// commandFor returns the command line that samples by a method.
func (s *session) commandFor(m compare.Method, f *checkpoints.Flow) string {
	model := s.repeatModelFlags(f)
	settings, output := settingsFlags(f, m.Settings), fmt.Sprintf(" --sets %d --out samples.csv", s.Int("sets"))
	if m.Guided {
		for _, text := range s.StringSlice("f") {
			settings += " --guide=" + quoted(text)
		}
	}
	if !m.Weighted {
		return "sriw sample" + model + settings + output
	}
	settings += " --times 40"
	if s.IsSet("repeats") {
		settings += fmt.Sprint(" --sets ", s.Int("repeats"))
	}
	if s.IsSet("epochs") {
		settings += fmt.Sprint(" --epochs ", s.Int("epochs"))
	}
	if m.Calibrated {
		settings += " --calibrate"
	}
	return fmt.Sprintf("sriw train-residual%s%s --out residual.safetensors && sriw sample%[1]s --residual residual.safetensors%[3]s", model, settings, output)
}
