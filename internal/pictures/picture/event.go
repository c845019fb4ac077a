package picture

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Event shows tilted samples, which the Scene holds with their weights. Those inside the event have an area in proportion
// to their share of its weight. Of the others, those whose weight is above 1 lie where the model's ordinary samples do.
// One dimension is drawn against the log weight.
type Event struct {
	Scene
	Inside []bool
	// Legend says what Inside means.
	Legend string
}

var (
	ordinaryColour = color.NRGBA{blue.R, blue.G, blue.B, 0xb0}
	missedColour   = color.NRGBA{0x8a, 0x92, 0x9e, 0x90}
	insideColour   = color.NRGBA{orange.R, orange.G, orange.B, 0xb0}
)

func (e Event) build() (*plot.Plot, vg.Length, error) {
	v := e.view()
	points := v.projectAll(e.X)
	if v.time {
		for i := range points {
			points[i] = plotter.XY{X: points[i].Y, Y: e.LogWeights[i] / math.Ln10}
		}
		v.labels, v.columns, e.Mixture = [2]string{v.labels[1], "log10 of the weight"}, [2]*columnAxis{v.columns[1]}, nil
	}
	var ordinary, missed, inside plotter.XYs
	var logWeights []float64
	for i, p := range points {
		switch {
		case e.Inside[i]:
			inside, logWeights = append(inside, p), append(logWeights, e.LogWeights[i])
		case e.LogWeights[i] > 0:
			ordinary = append(ordinary, p)
		default:
			missed = append(missed, p)
		}
	}
	s := &sketch{Plot: newPlot(e.Title, v.labels[0], v.labels[1])}
	low, high := v.frame(slices.Clone(points), e.Mixture)
	if e.Mixture != nil {
		s.Add(plotter.NewImage(shade(v.logDensity(e.Mixture), low, high, haze), low.X, low.Y, high.X, high.Y))
	}
	s.markers(missed, draw.CircleGlyph{}, missedColour, fixed(1))
	s.markers(ordinary, draw.CircleGlyph{}, ordinaryColour, fixed(1.3))
	if inside != nil {
		typical := max(1.6, min(5, 30/math.Sqrt(float64(len(inside)))))
		mean := floats.LogSumExp(logWeights) - math.Log(float64(len(inside)))
		s.markers(inside, draw.CircleGlyph{}, insideColour, func(i int) vg.Length {
			return vg.Length(typical * min(4, max(0.5, math.Exp((logWeights[i]-mean)/2))))
		})
	}
	s.X.Min, s.X.Max, s.Y.Min, s.Y.Max = low.X, high.X, low.Y, high.Y
	s.X.Tick.Marker, s.Y.Tick.Marker = plot.TickerFunc(plainTicks), plot.TickerFunc(plainTicks)
	v.columns[0].mark(&s.X, true)
	v.columns[1].mark(&s.Y, false)
	return s.Plot, panelWidth, s.err
}

func (e Event) key() plot.Legend {
	key := newPlot("", "", "").Legend
	key.Left, key.Padding = true, 4
	dot := func(colour color.NRGBA, radius vg.Length) swatch {
		return swatch{func(c draw.Canvas, d disc, _ color.NRGBA) { d.paint(c, colour, colour, 0.1) }, radius}
	}
	key.Add(e.Legend, dot(insideColour, 3))
	for i, inside := range e.Inside {
		if !inside && e.LogWeights[i] <= 0 {
			key.Add("tilted towards it, but outside", dot(missedColour, 1.6))
			break
		}
	}
	key.Add("ordinary samples, whose weight is above 1", dot(ordinaryColour, 2))
	if e.Mixture != nil && e.Dim > 1 {
		key.Add("the model's log density", swatch{paintHaze, 5.2})
	}
	return key
}
