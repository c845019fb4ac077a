package picture

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Bars is a chart of horizontal bars.
type Bars struct {
	Axis string
	Bars []Bar
}

// Bar is a value with its interval and, if there is one, the paper's figure.
type Bar struct {
	Label    string
	Value    float64
	Interval [2]float64
	Paper    *float64
}

// sketch adds lines and markers to a plot, and keeps the first error.
type sketch struct {
	*plot.Plot
	err error
}

func (s *sketch) line(points plotter.XYs, c color.Color, width vg.Length) *plotter.Line {
	l, err := plotter.NewLine(points)
	if err != nil {
		s.err = err
		return nil
	}
	l.Color, l.Width = c, width
	s.Add(l)
	return l
}

func (s *sketch) markers(points plotter.XYs, shape draw.GlyphDrawer, c color.Color, radius func(i int) vg.Length) {
	m, err := plotter.NewScatter(points)
	if err != nil {
		s.err = err
		return
	}
	m.GlyphStyleFunc = func(i int) draw.GlyphStyle { return draw.GlyphStyle{Color: c, Radius: radius(i), Shape: shape} }
	s.Add(m)
}

func fixed(radius vg.Length) func(int) vg.Length { return func(int) vg.Length { return radius } }

func (b Bars) build() (*plot.Plot, vg.Length, error) {
	s := &sketch{Plot: newPlot("", b.Axis, "")}
	var labels []string
	var paper plotter.XYs
	for _, bar := range slices.Backward(b.Bars) {
		y := float64(len(labels))
		s.line(plotter.XYs{{X: 0, Y: y}, {X: bar.Value, Y: y}}, color.RGBA{0x8f, 0xb8, 0xe0, 0xff}, 10)
		s.line(plotter.XYs{{X: bar.Interval[0], Y: y}, {X: bar.Interval[1], Y: y}}, ink, 1.5)
		if labels = append(labels, bar.Label); bar.Paper != nil {
			paper = append(paper, plotter.XY{X: *bar.Paper, Y: y})
		}
	}
	if paper != nil {
		s.markers(paper, draw.CircleGlyph{}, orange, fixed(3))
		s.X.Label.Text += " (dots: the paper)"
	}
	s.NominalY(labels...)
	s.Y.Min, s.Y.Max, s.X.Max = -0.6, float64(len(labels))-0.4, s.X.Max*1.03
	return s.Plot, vg.Length(60 + 16*len(labels)), s.err
}

// Curves is a chart of lines.
type Curves struct {
	XLabel, YLabel string
	Curves         []Curve
}

// Curve is a line with an interval at each point.
type Curve struct {
	Name      string
	X, Y      []float64
	Intervals [][2]float64
}

func (c Curves) build() (*plot.Plot, vg.Length, error) {
	s := &sketch{Plot: newPlot("", c.XLabel, c.YLabel)}
	for i, curve := range c.Curves {
		colour, points := palette[i%len(palette)], make(plotter.XYs, len(curve.X))
		for j, x := range curve.X {
			points[j] = plotter.XY{X: x, Y: curve.Y[j]}
			s.line(plotter.XYs{{X: x, Y: curve.Intervals[j][0]}, {X: x, Y: curve.Intervals[j][1]}}, colour, 1)
		}
		if l := s.line(points, colour, 1.5); l != nil {
			s.Legend.Add(curve.Name, l)
		}
		s.markers(points, draw.CircleGlyph{}, colour, fixed(2))
	}
	s.Legend.Left, s.Legend.Padding = true, 3
	s.Y.Min -= (s.Y.Max - s.Y.Min) * 0.07 * float64(len(c.Curves)) // room for the legend
	return s.Plot, 290, s.err
}
