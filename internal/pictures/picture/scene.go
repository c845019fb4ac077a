package picture

import (
	"image"
	"image/color"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Scene shows samples, with an area in proportion to their weights, and their
// trajectories. One dimension is drawn against time, and more than two on
// their first two principal components.
type Scene struct {
	Title string
	// X holds the samples, Dim numbers to each. LogWeights may be nil.
	Dim        int
	X          []float32
	LogWeights []float64
	// Trajectory holds the first samples at each time, or is nil.
	Trajectory [][]float32
	// Times are those of the trajectory. Only one dimension needs them.
	Times []float64
	// Basis, if set, holds the states from which the principal components are taken, so that panels can share them.
	Basis []float32
	// Mixture, if set, is drawn behind as its log density.
	Mixture *Mixture
	// Columns, Mean and Scale give the coordinates' names and units, as a checkpoint does.
	Columns     []string
	Mean, Scale []float64
	// Units, if set, takes the place of Mean and Scale, and of the principal components.
	Units *Units
}

// Mixture is a mixture of Gaussians with diagonal covariances.
type Mixture struct {
	Weights          []float64
	Means, Variances [][]float64
	// LogDensity is that of the flow's state at the time t.
	LogDensity func(x []float32, t float64) float64
	// Draw fills x with a sample.
	Draw func(x []float32, rng *rand.Rand)
}

func (sc Scene) build() (*plot.Plot, vg.Length, error) {
	v := sc.view()
	s := &sketch{Plot: newPlot(sc.Title, v.labels[0], v.labels[1])}
	ends := v.projectAll(sc.X)
	rows := len(ends)
	var paths []plotter.XYs
	for k, states := range sc.Trajectory {
		if paths == nil {
			paths = make([]plotter.XYs, len(states)/sc.Dim)
		}
		t := float64(k) / float64(len(sc.Trajectory)-1)
		if sc.Times != nil {
			t = sc.Times[k]
		}
		for i := range paths {
			paths[i] = append(paths[i], v.project(states[i*sc.Dim:][:sc.Dim], t))
		}
	}
	low, high := v.frame(slices.Concat(append(paths, ends)...), sc.Mixture)
	if v.time && paths == nil && sc.Mixture == nil { // All the points are at t = 1.
		low.X, high.X = -0.03, 1.03
	}
	if sc.Mixture != nil {
		s.Add(plotter.NewImage(shade(v.logDensity(sc.Mixture), low, high, blue), low.X, low.Y, high.X, high.Y))
	}
	for _, path := range paths {
		s.line(path, color.NRGBA{ink.R, ink.G, ink.B, 0xa0}, 0.8)
		s.markers(path[:1], draw.CrossGlyph{}, ink, fixed(2))
	}
	typical := vg.Length(max(1.2, min(5, 30/math.Sqrt(float64(rows)))))
	radius := fixed(typical)
	if sc.LogWeights != nil {
		mean := floats.LogSumExp(sc.LogWeights) - math.Log(float64(rows))
		radius = func(i int) vg.Length {
			return typical * vg.Length(min(4, max(0.2, math.Exp((sc.LogWeights[i]-mean)/2))))
		}
	}
	s.markers(ends, draw.CircleGlyph{}, color.White, func(i int) vg.Length { return radius(i) * 1.15 })
	s.markers(ends, draw.CircleGlyph{}, orange, radius)
	s.X.Min, s.X.Max, s.Y.Min, s.Y.Max = low.X, high.X, low.Y, high.Y
	v.columns[0].mark(&s.X, true)
	v.columns[1].mark(&s.Y, false)
	return s.Plot, panelWidth, s.err
}

// shade paints a log density, from white to the full colour over its highest 12 nats.
func shade(logDensity func(p plotter.XY) float64, low, high plotter.XY, full color.RGBA) image.Image {
	const side, span = 240, 12
	values := make([]float64, side*side)
	for i := range values {
		x, y := (float64(i%side)+0.5)/side, 1-(float64(i/side)+0.5)/side
		values[i] = logDensity(plotter.XY{X: low.X + x*(high.X-low.X), Y: low.Y + y*(high.Y-low.Y)})
	}
	img, top := image.NewRGBA(image.Rect(0, 0, side, side)), floats.Max(values)
	for i, value := range values {
		depth := math.Pow(max(0, 1+(value-top)/span), 2)
		tone := func(level uint8) uint8 { return uint8(255 - depth*float64(255-level)) }
		img.Set(i%side, i/side, color.RGBA{tone(full.R), tone(full.G), tone(full.B), 0xff})
	}
	return img
}
