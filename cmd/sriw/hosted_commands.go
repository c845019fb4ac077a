package main

import (
	"image"
	"image/draw"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/samples"
)

// convertCommand copies a file of samples to another format, for the Python package's load and save.
func convertCommand() *cli.Command {
	flags := []cli.Flag{fileFlag("samples", "the `FILE` to read"), fileFlag("out", "the `FILE` to write")}
	return command(&cli.Command{Name: "convert", Flags: flags}, 0, 0, func(s *session) error {
		file, err := samples.Read(s.String("samples"))
		if err != nil {
			return err
		}
		s.warnAll(file.Notes)
		return file.Save(s.String("out"))
	})
}

// decodeCommand sends the image of each sample in a file to the Python package.
func decodeCommand() *cli.Command {
	flags := append(modelFlags(), fileFlag("samples", "the `FILE` to read"))
	flags = append(flags, flagsOf(new(runs.Options), "")...)
	return command(&cli.Command{Name: "decode", Flags: flags}, 0, 0, func(s *session) error {
		path := s.String("samples")
		file, err := samples.Read(path)
		if err != nil {
			return err
		}
		origin, err := runs.Origin(path, file.Header)
		if err != nil {
			return err
		}
		m, err := s.openModel(origin)
		if err != nil {
			return err
		}
		run := runs.New(m)
		run.Log = s.log
		if err := s.fill(&run.Options); err != nil {
			return err
		}
		return run.Decode(s.ctx(), file, func(img image.Image) error {
			size := img.Bounds().Size()
			rgba := image.NewRGBA(image.Rectangle{Max: size})
			draw.Draw(rgba, rgba.Rect, img, img.Bounds().Min, draw.Src)
			return s.link.Send("image", host.Header{"shape": []int{size.Y, size.X, 4}}, rgba.Pix)
		})
	})
}
