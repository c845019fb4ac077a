package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/samples"
)

func sampleCommand() *cli.Command {
	return command(&cli.Command{
		Name:  "sample",
		Usage: "draw sets of diverse samples, with importance weights",
		Description: `Examples:
   sriw sample --sr hard
   sriw sample --model fashion --pool 64 --plot sheet.png
   sriw sample --model ring8 --objective dpp --sets 1000 --out samples.npz
   sriw sample --model flow.safetensors --residual residual.safetensors --out samples.csv`,
		Flags: append(append(samplerFlags(), weightFlags("trajectory, fixed, likelihood or none")...),
			&cli.StringSliceFlag{Name: "guide", Category: poolCategory, Usage: "select on an `EXPRESSION` of the previews, in place of their features"},
			&cli.IntFlag{Name: "sets", Base: 10, Value: 1, Usage: "number of sets"},
			&cli.StringFlag{Name: "residual", TakesFile: true, Usage: "`FILE` from train-residual; it also supplies the sampler's settings"},
			&cli.StringFlag{Name: "noise", TakesFile: true, Usage: "start from the states in `FILE`, which is laid out as samples are"},
			&cli.StringFlag{Name: "out", TakesFile: true, Usage: "write to `FILE` (.csv, .npz or .safetensors), or - for CSV on standard output"},
			&cli.StringFlag{Name: "plot", TakesFile: true, Usage: "draw the samples in `FILE` (.png or .svg); images make a contact sheet"},
			&cli.StringFlag{Name: "shard", Usage: "draw only part `I/N` of the sets, with I from 0; sriw merge joins the parts"},
			&cli.StringFlag{Name: "images", TakesFile: true, Usage: "write each sample to the folder `DIR` as SET-SAMPLE.png"},
		),
	}, 0, 0, runSample)
}

// draw is a run of the sample command.
type draw struct {
	*session
	flow     *checkpoints.Flow
	residual *checkpoints.Residual
	sampler  joint.Sampler
	sets     int
	shard    *shard         // nil for the whole run
	plotted  *joint.Samples // nil without --plot
	strips   []images.Strip // of the contact sheet
}

func runSample(s *session) error {
	d := &draw{session: s, sets: s.Int("sets")}
	if err := d.configure(); err != nil {
		return err
	}
	header, err := d.header()
	if err = cmp.Or(err, d.preparePlot(), d.prepareImages()); err != nil {
		return err
	}
	out, err := d.openOutput(header)
	if err != nil {
		return err
	}
	defer out.Abort()
	done := 0
	err = d.sampler.Stream(s.ctx(), header.FirstSet, header.Sets, func(batch *joint.Samples) error {
		d.keepForPlot(batch)
		if err := d.keepImages(batch); err != nil {
			return err
		}
		d.flow.Unscale(batch.X)
		if done += batch.Sets(); d.toFile() {
			s.progress("sampling", done, header.Sets, "")
		}
		return out.Write(batch.X, batch.LogWeights)
	})
	if err != nil {
		return err
	}
	if err := out.Commit(); err != nil {
		return err
	}
	if err := d.writePlot(); err != nil {
		return err
	}
	if !header.Weighted && d.sampler.Repels() && d.sampler.Weights != joint.Unweighted {
		s.notef("These samples have no weights. For exact ones, select with --pool %d in place of the push.", 3*d.sampler.N+2)
		s.notef("For learned ones, add --residual residual.safetensors after running: %s", d.trainingCommand())
	}
	if !d.toFile() {
		return nil
	}
	summary := map[string]any{"out": s.String("out"), "sets": header.Sets, "n": header.N, "dim": header.Dim, "weighted": header.Weighted, "run": header.Meta}
	kind := map[bool]string{true: "weighted samples", false: "samples"}[header.Weighted]
	return s.result(summary, "Wrote %d × %d %s to %s", header.Sets, header.N, kind, printable(s.String("out")))
}

func (d *draw) toFile() bool { return d.String("out") != "" && d.String("out") != "-" }

func (d *draw) trainingCommand() string {
	return "sriw train-residual" + d.repeatModelFlags(d.flow) + settingsFlags(d.flow, d.sampler.Settings) + " --out residual.safetensors"
}

func (d *draw) configure() (err error) {
	if d.IsSet("residual") {
		if d.residual, err = checkpoints.LoadResidual(d.String("residual")); err != nil {
			return err
		}
	}
	if d.flow, err = d.openModel(originOf(d.String("residual"), d.residual)); err != nil {
		return err
	}
	settings := d.flow.Defaults()
	if d.residual != nil {
		settings = d.residual.Settings
	}
	if settings, err = d.settings(settings); err != nil {
		return err
	}
	d.sampler = d.newSampler(d.flow, settings)
	if err := cmp.Or(d.positive("probes"), d.readNoise(), limit.Range("--sets", d.sets, 1, limit.Sets)); err != nil {
		return err
	}
	if err := d.attachGuide(); err != nil {
		return err
	}
	if d.IsSet("shard") {
		if d.shard, err = parseShard(d.String("shard"), d.sets); err != nil {
			return err
		}
	}
	if err := d.checkSampler(d.sampler); err != nil {
		return err
	}
	return d.attachResidual()
}

func (d *draw) attachGuide() error {
	if !d.IsSet("guide") {
		return nil
	}
	if d.IsSet("features") {
		return fault.Input("--guide takes the place of --features: give only one")
	}
	dim := d.flow.Model.Field.Dim()
	functions, err := expressions(d.StringSlice("guide"), d.flow.Columns, dim)
	if err != nil {
		return err
	}
	inUnits := estimate.Guide(dim, functions...)
	d.sampler.Guide = func(ctx context.Context, previews []float32) ([]float32, error) {
		previews = slices.Clone(previews)
		d.flow.Unscale(previews)
		return inUnits(ctx, previews)
	}
	return nil
}

func (d *draw) attachResidual() error {
	wanted := d.sampler.Weights != joint.Unweighted && d.sampler.Pool == 0
	if d.residual == nil && wanted {
		d.residual = checkpoints.Pretrained(d.sampler)
	}
	if d.residual != nil {
		if err := d.residual.Attach(&d.sampler); err != nil {
			return fmt.Errorf("%s: %w; match that, or run: %s", d.String("residual"), err, d.trainingCommand())
		}
		if d.sampler.Weights == d.residual.Check.Weights {
			d.warnAll(estimate.Concerns(d.residual.Check))
		}
	}
	return d.sampler.Check()
}

func (d *draw) readNoise() error {
	path := d.String("noise")
	if path == "" {
		return nil
	}
	noise, err := samples.Read(path)
	if err != nil {
		return err
	}
	switch dim := d.flow.Model.Field.Dim(); {
	case noise.Dim != dim:
		return fault.Input("%s has %d coordinates, but %s has %d", path, noise.Dim, d.flow.Model.Name, dim)
	case d.sampler.Pool > 0 && d.sampler.Pool != noise.N:
		return fault.Input("each set of %s serves as a pool, so --pool must be its %d samples, not %d", path, noise.N, d.sampler.Pool)
	case d.sampler.Pool == 0 && d.IsSet("n") && d.sampler.N != noise.N:
		return fault.Input("%s has %d samples in a set, but --n is %d: leave the flag out", path, noise.N, d.sampler.N)
	case d.IsSet("sets") && d.sets != noise.Sets:
		return fault.Input("%s has %d sets, but --sets is %d: leave the flag out", path, noise.Sets, d.sets)
	}
	noise.Arrange(d.flow.Columns)
	d.sampler.Noise, d.sets = noise.X, noise.Sets
	if d.sampler.Pool == 0 {
		d.sampler.N = noise.N
	}
	return nil
}

func (d *draw) header() (samples.Header, error) {
	r, m := d.record(), d.flow.Model
	first, sets := d.shard.span(d.sets)
	meta, err := json.Marshal(r)
	return samples.Header{
		Sets: sets, FirstSet: first, N: d.sampler.N, Dim: m.Field.Dim(), Columns: d.flow.Columns, Shape: m.Shape, Weighted: r.Weights != joint.Unweighted, Meta: meta,
	}, err
}

func (d *draw) openOutput(h samples.Header) (sink, error) {
	switch path := d.String("out"); {
	case path == "-" && d.Bool("json"):
		return nil, fault.Input("--out - and --json both write to standard output: choose one")
	case path == "-":
		return samples.NewCSV(d.stdout, h), nil
	case path != "":
		if err := cmp.Or(samples.CheckName(path), d.writable(path)); err != nil {
			return nil, err
		}
		return samples.Create(path, h)
	case d.Bool("json"):
		return newPrinter(d.stdout, h, printJSON), nil
	}
	return newPrinter(d.stdout, h, printText), nil
}
