package main

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/choice"
)

func importCommand() *cli.Command {
	return command(&cli.Command{
		Name: "import", ArgsUsage: "FILE",
		Usage: "convert the state dict of a PyTorch MLP (.pt, .pth or .safetensors)",
		Description: `The network must be linear layers on [x, t] or [t, x], with noise at t = 0. No code in the file is run.

Examples:
   sriw import model.pt --activation silu --out flow.safetensors
   sriw import run.pth --activation selu --time first --key model --out flow.safetensors`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "activation", Usage: "silu, relu, elu, selu, gelu or tanh (required: the file does not say)"},
			&cli.StringFlag{Name: "time", Value: "last", Usage: "where t stands in the input: first or last"},
			&cli.StringFlag{Name: "path", Value: string(flow.Rectified), Usage: "the path that it was trained on: rectified, cosine or vp"},
			&cli.StringFlag{Name: "key", DefaultText: "ema, if there is one", Usage: "which of the file's networks to take"},
			&cli.StringFlag{Name: "out", TakesFile: true, Usage: "write the checkpoint to `FILE` (required)"},
		},
	}, 1, 1, runImport)
}

func runImport(s *session) error {
	activation, err1 := s.required("activation")
	out, err2 := s.required("out")
	if err := cmp.Or(err1, err2, choice.Check("time", s.String("time"), "first", "last"), s.writable(out)); err != nil {
		return err
	}
	f, layers, err := checkpoints.Import(s.Args().First(), checkpoints.ImportOptions{
		Activation: activation, TimeFirst: s.String("time") == "first", Path: flow.Path(s.String("path")), Key: s.String("key"),
	})
	if err == nil {
		err = f.Save(out)
	}
	if err != nil {
		return err
	}
	return s.result(map[string]any{"out": out, "dim": f.Model.Field.Dim(), "layers": layers},
		"Wrote %s: dimension %d, from the layers %s\nNext: sriw sample --model %s", out, f.Model.Field.Dim(), text.Listed(layers), text.Quoted(out))
}
