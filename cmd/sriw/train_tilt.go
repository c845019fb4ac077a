package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/views"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/train"
)

func trainTiltCommand() *cli.Command {
	solver := solverFlags("The solver (flows of images start from --steps 28)")
	return command(&cli.Command{
		Name:  "train-tilt",
		Usage: "find the noise that leads to a rare event, for sample --tilt",
		Description: `Examples:
  sriw train-tilt --event 'x0 > 2.4' --solver rk4 --steps 24 --out tilt.safetensors
  sriw train-tilt --model flow.safetensors --event 'mass > 120 and height < 1.6' --out tilt.safetensors
  sriw train-tilt --model fashion --condition trouser --event 'class == "bag"' --out tilt.safetensors

A tilt is a distribution of the starting noise under which the event is common (a proposal for
importance sampling). Exact weights undo it. For the probability alone, use sriw estimate --event.
The search nears the event in rounds, and has reached it once a round's level is 0.`,
		Flags: slices.Concat(without(modelFlags(), "score"), solver, flagsOf(new(runs.Search), ""), []cli.Flag{
			subspaceFlag(""),
			fileFlag("out", "write the checkpoint to `FILE` (required)"),
			fileFlag("plot", "draw the tilt's leading directions in `FILE` (.png or .svg)"),
		}),
	}, 0, 0, runTrainTilt)
}

func runTrainTilt(s *session) error {
	if _, err := s.required("event"); err != nil {
		return err
	}
	out, err := s.output()
	if err != nil {
		return err
	}
	search := runs.Search{Resume: out + ".resume"}
	if err := cmp.Or(s.fill(&search), s.checkPlot()); err != nil {
		return err
	}
	m, run, err := s.openRun()
	if err != nil {
		return err
	}
	if search.Subspace, err = s.subspace(m); err != nil {
		return err
	}
	run.Progress = func(done, total int) { s.progress("searching", done, total, "") }
	s.noteResume(search.Resume)
	tilt, failure := run.TrainTilt(s.ctx(), search)
	if tilt == nil {
		return s.trainingError(train.Options{Resume: search.Resume}, failure)
	}
	if err := tilt.Save(out); err != nil {
		return err
	}
	if failure != nil {
		s.log.Warn(out + " was written without the solver's error, which sample --tilt will measure")
		return failure
	}
	if path := s.String("plot"); path != "" {
		if err := views.PlotTilt(s.ctx(), path, tilt, m, s.log); err != nil {
			s.log.Warn(out + " was written, but its picture failed: " + err.Error())
		} else {
			s.notef("Drew %s.", path)
		}
	}
	ending := ".csv"
	if len(m.Shape) > 1 {
		ending = ".npz"
	}
	next := fmt.Sprintf("sriw sample%s --tilt %s --sets %d --out samples%s", s.modelText(m), text.Quoted(out), run.Sets, ending)
	return s.result(facts{"out": out, "tilt": tilt, "next": next, "warnings": append([]string{}, tilt.Search.Warnings...)},
		"Wrote %s: %s\nNext: %s", text.Printable(out), describeTilt(tilt), next)
}

func describeTilt(t *checkpoints.Tilt) string {
	description := fmt.Sprintf("the search took %d samples.", t.Search.Samples)
	if basis := t.Noise.Basis; basis != nil {
		description += fmt.Sprintf(" The tilt keeps to %d of the noise's %d directions.", len(basis), t.Noise.Dim())
	}
	if e := t.SolverError; e != nil {
		description += fmt.Sprintf("\nThe solver's error, measured for the cost of %d more: %s.", e.Cost, e)
	}
	return description
}

// tiltedRun returns the run that the flags describe. The tilt supplies the model and the settings that they leave open.
func (s *session) tiltedRun() (m *model.Model, run *runs.Run, err error) {
	for _, flag := range []string{"residual", "noise", "guide", "score"} {
		if s.IsSet(flag) {
			return nil, nil, fault.Input("--tilt draws its own noise, aimed at its event, and gives its own exact weights: leave out --%s", flag)
		}
	}
	path := s.String("tilt")
	tilt, err := checkpoints.LoadTilt(path)
	if err != nil {
		return nil, nil, err
	}
	if m, err = s.openModel(new(model.OriginOfTilt(path, tilt))); err != nil {
		return nil, nil, err
	}
	if run, err = s.newRun(m, tilt); err != nil {
		return nil, nil, err
	}
	if err := s.fill(&run.Options); err != nil {
		return nil, nil, err
	}
	if err := run.UseTilt(tilt, nil); err != nil {
		event := "EXPRESSION"
		if tilt.Event != "" {
			event = text.Quoted(tilt.Event)
		}
		cure := fmt.Sprintf("sriw train-tilt%s --event %s --out FILE", s.modelText(m), event)
		return nil, nil, fmt.Errorf("%s: %w; match that, or run: %s", path, err, cure)
	}
	return m, run, nil
}
