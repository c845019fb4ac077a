package views

import (
	"cmp"
	"context"
	"fmt"
	"image"
	"log/slog"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/subspace"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
)

// A picture of a tilt has at most so many directions, and so many channels of each.
const shownDirections, shownChannels = 6, 6

// direction is a vector of noise that a tilt moves along.
type direction struct {
	name   string
	values []float32
	// stops are the distances along it at which samples are shown.
	stops []float64
}

// PlotTilt draws a tilt's leading directions: as images if the noise is one, and otherwise as bars.
// Given the tilt's model, which may be nil, it also shows what moving along each does to an image.
func PlotTilt(ctx context.Context, path string, t *checkpoints.Tilt, m *model.Model, log *slog.Logger) error {
	format, err := picture.Format(path)
	if err != nil {
		return err
	}
	directions, shape := leading(t.Noise), t.NoiseShape
	var moved []image.Image
	if m != nil {
		run := &Run{Sampler: &joint.Sampler{Model: m.Model, Settings: t.Settings}, Source: m, Log: log}
		shape = t.Settings.Generator(m.Model).NoiseShape
		if moved, err = run.moveAlong(ctx, directions); err != nil {
			return err
		}
	}
	layout, isImage := noiseLayout(shape)
	if !isImage && moved == nil {
		var panels []picture.Panel
		for _, d := range directions {
			panels = append(panels, picture.Direction{Title: d.name, Values: d.values})
		}
		return savePlot(path, panels...)
	}
	var strips []images.Strip
	for _, d := range directions {
		var strip images.Strip
		var parts []string
		if isImage {
			strip.Images = images.Signed(planesOf(layout, d.values), layout.Height, layout.Width)
			strip.Images, parts = strip.Images[:min(layout.Channels, shownChannels)], []string{"the noise"}
			if layout.Channels > 1 {
				parts[0] = fmt.Sprintf("channels 1 to %d of the noise's %d", len(strip.Images), layout.Channels)
			}
		}
		if count := len(d.stops); moved != nil {
			strip.Images, moved = append(strip.Images, moved[:count]...), moved[count:]
			parts = append(parts, fmt.Sprintf("a sample from %.2g to %.2g along it", d.stops[0], d.stops[count-1]))
		}
		strip.Label = d.name + ": " + strings.Join(parts, ", and ")
		strips = append(strips, strip)
	}
	return safefile.WriteBytes(path, picture.Raster(format, images.Sheet(strips)))
}

// leading returns the means of the largest components, and then the first directions of any basis.
func leading(t *joint.Tilt) (all []direction) {
	basis, components := subspace.Basis(t.Basis), slices.Clone(t.Components)
	slices.SortStableFunc(components, func(a, b exact.TiltComponent) int { return cmp.Compare(b.Share, a.Share) })
	means := min(len(components), shownDirections-min(len(basis), shownDirections-2))
	for i, c := range components[:means] {
		mean := c.Mean
		if basis != nil {
			mean = make([]float32, basis.Dim())
			basis.Replace(mean, nil, c.Mean)
		}
		far := subspace.Normalize(slices.Clone(mean))
		name := fmt.Sprintf("mean %d of %d (share %.0f%%)", i+1, len(components), 100*c.Share)
		all = append(all, direction{name, mean, []float64{0, far / 4, far / 2, 3 * far / 4, far}})
	}
	for i, row := range basis[:min(len(basis), shownDirections-means)] {
		all = append(all, direction{fmt.Sprintf("direction %d of %d", i+1, len(basis)), row, []float64{-4, -2, 0, 2, 4}})
	}
	return all
}

// noiseLayout says how noise of some shape is an image. Unlike pixels, it may have any number of channels.
func noiseLayout(shape []int) (model.Pixels, bool) {
	if layout, ok := model.PixelsOf(shape, false); ok || len(shape) < 3 {
		return layout, ok
	}
	last := len(shape) - 1
	layout := model.Pixels{Channels: 1, Height: shape[last-1], Width: shape[last]}
	for _, size := range shape[:last-1] {
		layout.Channels *= size
	}
	return layout, min(layout.Height, layout.Width) >= 4
}

// moveAlong returns the image of one ordinary noise at every stop of every direction, or nil if the model has no images.
func (r *Run) moveAlong(ctx context.Context, directions []direction) ([]image.Image, error) {
	pixels, err := r.pixels()
	if err != nil || pixels == nil && r.Model.Decode == nil {
		return nil, err
	}
	g := r.Generator(r.Model)
	ordinary := make([]float32, g.NoiseDim)
	random.Normals(random.New(0, random.Examples, 0), ordinary)
	var states []float32
	for _, d := range directions {
		unit := slices.Clone(d.values)
		subspace.Normalize(unit)
		for _, stop := range d.stops {
			z := slices.Clone(ordinary)
			subspace.AddScaled(z, stop-subspace.Dot(z, unit), unit)
			x, err := g.Run(ctx, flow.Batch{Noise: z})
			if err != nil {
				return nil, err
			}
			states = append(states, x...)
		}
	}
	if pixels != nil {
		pixels.fit(states)
	}
	return (&gallery{run: r, pixels: pixels}).decode(ctx, states)
}
