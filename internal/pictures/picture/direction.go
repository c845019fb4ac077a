package picture

import (
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
)

// Direction shows a vector of noise, with a bar for each coordinate.
type Direction struct {
	Title  string
	Values []float32
}

func (d Direction) build() (*plot.Plot, vg.Length, error) {
	const mostBars, mostLabels = 300, 16
	s, count := &sketch{Plot: newPlot(d.Title, "coordinate of the noise", "")}, len(d.Values)
	shared := (count + mostBars - 1) / mostBars // Neighbours that share a bar show their extremes.
	width := vg.Length(min(14, 220*float64(shared)/float64(count)))
	var labels []string
	for i, values := range slices.Collect(slices.Chunk(d.Values, shared)) {
		x := float64(i * shared)
		s.line(plotter.XYs{{X: x}, {X: x, Y: float64(max(0, slices.Max(values)))}}, orange, width)
		s.line(plotter.XYs{{X: x}, {X: x, Y: float64(min(0, slices.Min(values)))}}, blue, width)
		labels = append(labels, strconv.Itoa(i))
	}
	s.line(plotter.XYs{{X: -0.6}, {X: float64(count) - 0.4}}, ink, 0.5)
	if count <= mostLabels {
		s.NominalX(labels...)
	}
	return s.Plot, 170, s.err
}
