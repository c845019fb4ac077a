package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/checkpoints/pytorch"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/text"
)

func importCommand() *cli.Command {
	const found = "found from the weights"
	return command(&cli.Command{
		Name: "import", ArgsUsage: "FILE",
		Usage: "convert the state dict of a PyTorch MLP (.pt, .pth or .safetensors)",
		Description: `Examples:
  sriw import model.pt --out flow.safetensors
  sriw import run.pth --activation selu --time first --key model --out flow.safetensors
  sriw import scaled.pt --mean mean --std std --out flow.safetensors

The network must be linear layers on [x, t] or [t, x], with noise at t = 0. No code in the file is run.
The command finds the activation and the place of t, and asks if it cannot tell. Export any other network to ONNX.`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "activation", DefaultText: found, Usage: "silu, relu, elu, selu, gelu or tanh"},
			&cli.StringFlag{Name: "time", DefaultText: found + ", or else last", Usage: "where t stands in the input: first or last"},
			&cli.StringFlag{Name: "layers", DefaultText: found, Usage: "the `NAMES` of the layers from input to output, with commas"},
			&cli.StringFlag{Name: "path", Value: string(flow.Rectified),
				Usage: "the path that it was trained on: rectified, cosine or vp"},
			&cli.StringFlag{Name: "key", DefaultText: "ema, if there is one", Usage: "which of the file's networks to take"},
			&cli.StringFlag{Name: "mean", Usage: "give samples as mean + std·x: a name in the file, or numbers with commas"},
			&cli.StringFlag{Name: "std", Usage: "the standard deviation that goes with --mean, in the same form"},
			&cli.StringFlag{Name: "out", TakesFile: true, Usage: "write the checkpoint to `FILE` (required)"},
		},
	}, 1, 1, runImport)
}

func runImport(s *session) error {
	out, err := s.required("out")
	if err != nil {
		return err
	}
	if err := s.writable(out); err != nil {
		return err
	}
	options := pytorch.Options{
		Activation: s.String("activation"), Time: s.String("time"), Path: flow.Path(s.String("path")),
		Key: s.String("key"), Mean: s.String("mean"), Std: s.String("std"),
	}
	if s.IsSet("layers") {
		options.Layers = strings.Fields(strings.ReplaceAll(s.String("layers"), ",", " "))
	}
	c, err := pytorch.Convert(s.ctx(), s.Args().First(), options)
	if err != nil {
		return err
	}
	f := checkpoints.Flow{Model: c.Model, Mean: c.Mean, Scale: c.Scale}
	f.Identify()
	if err := f.Save(out); err != nil {
		return err
	}
	for _, note := range c.Notes {
		s.notef("%s", note)
	}
	dim := c.Model.Field.Dim()
	return s.result(facts{
		"out": out, "dim": dim, "layers": c.Layers, "reading": c.Reading, "other_readings": c.Others,
		"notes": append([]string{}, c.Notes...), "warnings": s.warnAll(c.Warnings),
	}, "Wrote %s: dimension %d, from the layers %s\nNext: sriw sample --model %s",
		out, dim, text.Listed(c.Layers), text.Quoted(out))
}
