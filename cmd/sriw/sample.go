package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/samples"
)

func sampleCommand() *cli.Command {
	return command(&cli.Command{
		Name:  "sample",
		Usage: "draw sets of varied samples, with weights that keep their means right",
		Description: `Examples:
  sriw sample --sr hard
  sriw sample --model fashion --pool 64 --plot sheet.png
  sriw sample --model ring8 --objective dpp --sets 1000 --out samples.npz
  sriw sample --model flow.safetensors --rows 2000 --out rows.csv
  sriw sample --model flow.safetensors --residual residual.safetensors --out samples.csv

A set is n samples that are drawn together. By default they are pushed apart as they form (the
push), and --sr keeps that from lowering their quality. With --pool there is no push: each set
is picked from cheap, rough previews of more candidates, and its weights are exact.`,
		Flags: slices.Concat(samplerFlags(), weightFlags("trajectory, fixed, likelihood or none"), flagsOf(&runs.Options{Sets: 1}, ""), []cli.Flag{
			&cli.IntFlag{Name: "rows", DefaultText: "none", Usage: "draw `N` plain, independent samples, which need no weights"},
			fileFlag("residual", "weigh samples that were pushed apart by the network in `FILE`, from train-residual; it also supplies the sampler's settings"),
			fileFlag("tilt", "aim the noise at a rare event by `FILE`, from train-tilt; it also supplies the model and the solver"),
			fileFlag("noise", "start from the states in `FILE`, which is laid out as samples are"),
			fileFlag("out", "write to `FILE` (.csv, .npz or .safetensors), or - for CSV on standard output"),
		}),
	}, 0, 0, runSample)
}

func runSample(s *session) error {
	if err := s.exclusive([2]string{"pool", "residual"}, [2]string{"guide", "features"}); err != nil {
		return err
	}
	if err := s.checkRows(); err != nil {
		return err
	}
	open := s.sampleRun
	if s.IsSet("tilt") {
		open = s.tiltedRun
	}
	m, run, err := open()
	if err != nil {
		return err
	}
	out := s.String("out")
	toFile := out != "" && out != "-"
	if toFile || s.link != nil {
		run.Progress = func(done, total int) { s.progress("sampling", done, total, "") }
	}
	if err := s.notAnInput(run.Plot); err != nil {
		return err
	}
	header, err := run.Send(s.ctx(), func(h samples.Header) (runs.Sink, error) { return s.openOutput(run, h) })
	if err != nil {
		return err
	}
	kind := "weighted samples"
	if !header.Weighted {
		kind = "samples"
	}
	if !header.Weighted && run.Repels() && run.Weights != joint.Unweighted {
		s.notef("These samples were pushed apart for variety and have no weights, so a mean of them is biased. "+
			"For exact weights, use --pool %d, which picks each set from that many candidates instead.", 3*run.N+2)
		if m.Conditions == nil {
			s.notef("Or train a small network that gives them weights, and add --residual residual.safetensors: "+
				"%s --out residual.safetensors", s.trainingText(m, run.Settings))
		}
		if m.Kinds() != nil {
			s.notef("Rows that are pushed apart are not typical of the table. For plain rows, give --rows %d in place of -n and --sets.", header.Sets*header.N)
		}
	}
	if s.summarizes(header) {
		return s.result(nil, "%s", summaryOf(run, header, kind))
	}
	if !toFile {
		return nil
	}
	summary := facts{"out": out, "sets": header.Sets, "n": header.N, "dim": header.Dim, "weighted": header.Weighted, "run": header.Meta}
	var next string
	if run.Tilt != nil && run.Shard == "" {
		next = "\nNext: sriw estimate " + text.Quoted(out)
	}
	return s.result(summary, "Wrote %d × %d %s to %s%s", header.Sets, header.N, kind, text.Printable(out), next)
}

// checkRows refuses the flags that --rows leaves no room for, and names it to whoever asks for too large a set.
func (s *session) checkRows() error {
	if !s.IsSet("rows") {
		if err := limit.Range("n", s.Int("n"), 1, limit.N); s.Int("n") > limit.N {
			return fmt.Errorf("%w; for plain, independent samples give --rows %d in its place", err, s.Int("n"))
		}
		return nil
	}
	for _, name := range strings.Fields("n sets objective lambda features coupling pool guide residual tilt noise") {
		if err := s.exclusive([2]string{"rows", name}); err != nil {
			return err
		}
	}
	return limit.Range("--rows", s.Int("rows"), 1, limit.Sets)
}

// sampleRun returns the run that the flags describe. A residual supplies the model and the settings that they leave open.
func (s *session) sampleRun() (m *model.Model, run *runs.Run, err error) {
	var residual *checkpoints.Residual
	var origin *model.Origin
	if s.IsSet("residual") {
		if residual, err = checkpoints.LoadResidual(s.String("residual")); err != nil {
			return nil, nil, err
		}
		origin = new(model.OriginOf(s.String("residual"), residual))
	}
	if m, err = s.openModel(origin); err != nil {
		return nil, nil, err
	}
	base := m.Defaults()
	if residual != nil {
		base = residual.Settings
	}
	if run, err = s.newRun(m, base); err != nil {
		return nil, nil, err
	}
	if err := s.fill(&run.Options); err != nil {
		return nil, nil, err
	}
	if s.IsSet("rows") { // Each is a set of its own.
		run.Settings, run.Sets = run.WithoutPush(), s.Int("rows")
		run.N, run.Coupling = 1, flow.Independent
	}
	if err := s.useNoise(run); err != nil || residual == nil {
		return m, run, err
	}
	if err := run.UseResidual(residual); err != nil {
		cure := s.trainingText(m, run.Settings) + " --out residual.safetensors"
		return nil, nil, fmt.Errorf("%s: %w; match that, or run: %s", origin.File, err, cure)
	}
	return m, run, nil
}

func (s *session) useNoise(run *runs.Run) error {
	path := s.String("noise")
	if path == "" {
		return nil
	}
	switch err := run.UseNoise(path); {
	case err != nil:
		return err
	case s.IsSet("n") && run.N != s.Int("n"):
		return fault.Input("%s has %d samples in a set, but --n is %d: leave the flag out", path, run.N, s.Int("n"))
	case s.IsSet("sets") && run.Sets != s.Int("sets"):
		return fault.Input("%s has %d sets, but --sets is %d: leave the flag out", path, run.Sets, s.Int("sets"))
	}
	return nil
}

func (s *session) openOutput(run *runs.Run, h samples.Header) (runs.Sink, error) {
	switch path := s.String("out"); {
	case path == "-" && s.Bool("json"):
		return nil, fault.Input("--out - and --json both write to standard output: choose one")
	case path == "-" && s.link != nil:
		return samples.NewNPZ(s.link, h), nil
	case path == "-":
		return samples.NewCSV(s.stdout, h), nil
	case path != "":
		if err := s.notAnInput(path); err != nil {
			return nil, err
		}
		return run.File(path, h)
	case s.Bool("json"):
		return newPrinter(s.stdout, h, printJSON), nil
	case s.summarizes(h):
		return discard{}, nil
	}
	return newPrinter(s.stdout, h, printText), nil
}
