package picture

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// Scene shows samples, with an area in proportion to their weights, and their
// trajectories. One dimension is drawn against time, and more than two on
// their first two principal components.
type Scene struct {
	Title   string
	Samples *joint.Samples
	// Times are those of the trajectory. Only one dimension needs them.
	Times []float64
	// Mixture, if set, is drawn behind as its log density.
	Mixture *nets.Mixture
	// Columns, Mean and Scale give the coordinates' names and units, as a checkpoint does.
	Columns     []string
	Mean, Scale []float64
}

func (sc Scene) build() (*plot.Plot, vg.Length, error) {
	v, samples := sc.view(), sc.Samples
	s := &sketch{Plot: newPlot(sc.Title, v.labels[0], v.labels[1])}
	rows := len(samples.X) / samples.Dim
	ends, paths := make(plotter.XYs, rows), []plotter.XYs(nil)
	for i := range ends {
		ends[i] = v.project(samples.Row(i), 1)
	}
	for k, states := range samples.Trajectory {
		if paths == nil {
			paths = make([]plotter.XYs, len(states)/samples.Dim)
		}
		t := float64(k) / float64(len(samples.Trajectory)-1)
		if sc.Times != nil {
			t = sc.Times[k]
		}
		for i := range paths {
			paths[i] = append(paths[i], v.project(states[i*samples.Dim:][:samples.Dim], t))
		}
	}
	low, high := v.frame(slices.Concat(append(paths, ends)...), sc.Mixture)
	if sc.Mixture != nil {
		s.Add(plotter.NewImage(shade(v.logDensity(sc.Mixture), low, high), low.X, low.Y, high.X, high.Y))
	}
	for _, path := range paths {
		s.line(path, color.NRGBA{ink.R, ink.G, ink.B, 0xa0}, 0.8)
		s.markers(path[:1], draw.CrossGlyph{}, ink, fixed(2))
	}
	typical := vg.Length(max(1.2, min(5, 30/math.Sqrt(float64(rows)))))
	radius := fixed(typical)
	if samples.LogWeights != nil {
		mean := floats.LogSumExp(samples.LogWeights) - math.Log(float64(rows))
		radius = func(i int) vg.Length {
			return typical * vg.Length(min(4, max(0.2, math.Exp((samples.LogWeights[i]-mean)/2))))
		}
	}
	s.markers(ends, draw.CircleGlyph{}, color.White, func(i int) vg.Length { return radius(i) * 1.15 })
	s.markers(ends, draw.CircleGlyph{}, orange, radius)
	s.X.Min, s.X.Max, s.Y.Min, s.Y.Max = low.X, high.X, low.Y, high.Y
	return s.Plot, panelWidth, s.err
}

// shade paints a log density, from white to blue over its highest 12 nats.
func shade(logDensity func(p plotter.XY) float64, low, high plotter.XY) image.Image {
	const side, span = 240, 12
	values := make([]float64, side*side)
	for i := range values {
		x, y := (float64(i%side)+0.5)/side, 1-(float64(i/side)+0.5)/side
		values[i] = logDensity(plotter.XY{X: low.X + x*(high.X-low.X), Y: low.Y + y*(high.Y-low.Y)})
	}
	img, top := image.NewRGBA(image.Rect(0, 0, side, side)), floats.Max(values)
	for i, value := range values {
		depth := math.Pow(max(0, 1+(value-top)/span), 2)
		tone := func(full uint8) uint8 { return uint8(255 - depth*float64(255-full)) }
		img.Set(i%side, i/side, color.RGBA{tone(blue.R), tone(blue.G), tone(blue.B), 0xff})
	}
	return img
}
