package picture

import (
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Running shows an estimate and its interval as the cost grows, and beside them the interval's width.
type Running struct {
	// Curve has the costs as X, which rise from above 0, and says in Name what is estimated.
	Curve
	// Unit is what the cost counts.
	Unit string
	// Rival names another method, whose half-width at the cost c is Reach/√c. It is left out if Reach is 0.
	Rival string
	Reach float64
}

// Render draws the picture.
func (r Running) Render(format string) ([]byte, error) {
	return Render(format, runningEstimate{r}, runningWidth{r})
}

type (
	runningEstimate struct{ Running }
	runningWidth    struct{ Running }
)

// rival returns a height for the rival's half-width at each cost, from a little before the first to a little after the last.
func (r Running) rival(height func(reach float64) float64) (points plotter.XYs) {
	const count = 60
	first, last := 0.9*r.X[0], 1.03*r.X[len(r.X)-1]
	for i := range count + 1 {
		cost := first * math.Pow(last/first, float64(i)/count)
		points = append(points, plotter.XY{X: cost, Y: height(r.Reach / math.Sqrt(cost))})
	}
	return points
}

// setCosts lays out the axis of costs, on a log scale if they span a long range.
func (r Running) setCosts(axis *plot.Axis) {
	if axis.Min, axis.Max = 0, 1.05*r.X[len(r.X)-1]; axis.Max > 30*r.X[0] {
		axis.Min, axis.Scale, axis.Tick.Marker = 0.9*r.X[0], plot.LogScale{}, roundTicks{}
	}
}

func (s *sketch) dashed(points plotter.XYs) *plotter.Line {
	l := s.line(points, orange, 1.2)
	if l != nil {
		l.Dashes = []vg.Length{4, 3}
	}
	return l
}

func (r runningEstimate) build() (*plot.Plot, vg.Length, error) {
	s := &sketch{Plot: newPlot("The estimate and its 95% interval", "cost, in "+r.Unit, r.Name)}
	pale, last := color.RGBA{0xc5, 0xdb, 0xf0, 0xff}, len(r.X)-1
	var middle, low, high plotter.XYs
	for i, x := range r.X {
		middle = append(middle, plotter.XY{X: x, Y: r.Y[i]})
		low, high = append(low, plotter.XY{X: x, Y: r.Intervals[i][0]}), append(high, plotter.XY{X: x, Y: r.Intervals[i][1]})
	}
	final := plotter.XYs{low[last], high[last]}
	slices.Reverse(high)
	band, err := plotter.NewPolygon(append(low, high...))
	if err != nil {
		return nil, 0, err
	}
	band.Color, band.LineStyle.Color = pale, pale
	s.Add(band)
	s.line(final, blue, 1.5)
	s.line(middle, blue, 1.5)
	s.markers(middle[last:], draw.CircleGlyph{}, blue, fixed(2.5))
	// A rival that is far wider would flatten the band, so only the widths then show it.
	if r.Reach > 0 && r.Reach/math.Sqrt(r.X[0]) < 5*(s.Y.Max-s.Y.Min) {
		s.dashed(r.rival(func(reach float64) float64 { return r.Y[last] - reach }))
		s.dashed(r.rival(func(reach float64) float64 { return r.Y[last] + reach }))
	}
	if reach := r.Intervals[last][1] - r.Intervals[last][0]; reach > 0 { // The first intervals of a long run would hide the rest.
		s.Y.Min, s.Y.Max = max(s.Y.Min, r.Y[last]-15*reach), min(s.Y.Max, r.Y[last]+15*reach)
	}
	s.Y.Tick.Marker = shortTicks{}
	r.setCosts(&s.X)
	return s.Plot, 270, s.err
}

func (r runningWidth) build() (*plot.Plot, vg.Length, error) {
	s := &sketch{Plot: newPlot("Half the interval's width", "cost, in "+r.Unit, "")}
	var widths plotter.XYs
	for i, x := range r.X {
		if half := (r.Intervals[i][1] - r.Intervals[i][0]) / 2; half > 0 {
			widths = append(widths, plotter.XY{X: x, Y: half})
		}
	}
	if widths == nil {
		s.Title.Text = "The interval has no width"
		s.HideAxes()
		return s.Plot, 270, nil
	}
	if l := s.line(widths, blue, 1.5); l != nil {
		s.Legend.Add("this run", l)
	}
	s.markers(widths, draw.CircleGlyph{}, blue, fixed(1.5))
	if r.Reach > 0 {
		if l := s.dashed(r.rival(func(reach float64) float64 { return reach })); l != nil {
			s.Legend.Add(r.Rival, l)
		}
	}
	s.Y.Min, s.Y.Max = s.Y.Min/1.6, s.Y.Max*1.6*math.Pow(s.Y.Max/s.Y.Min, 0.15) // room for the legend
	s.Y.Scale, s.Y.Tick.Marker = plot.LogScale{}, roundTicks{}
	s.Legend.Top, s.Legend.Padding = true, 3
	r.setCosts(&s.X)
	return s.Plot, 270, s.err
}

// shortTicks are the usual ticks, with an exponent where that is shorter.
type shortTicks struct{}

func (shortTicks) Ticks(low, high float64) []plot.Tick {
	ticks := plot.DefaultTicks{}.Ticks(low, high)
	for i, tick := range ticks {
		if tick.Label != "" {
			ticks[i].Label = strconv.FormatFloat(tick.Value, 'g', 10, 64)
		}
	}
	return ticks
}

// roundTicks mark 1, 2 and 5 times each power of ten. On a long axis only the powers have labels.
type roundTicks struct{}

func (roundTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	for power := math.Floor(math.Log10(low)); power <= math.Log10(high); power++ {
		for _, digit := range []float64{1, 2, 5} {
			tick := plot.Tick{Value: digit * math.Pow(10, power)}
			if digit == 1 || high < 300*low {
				tick.Label = strconv.FormatFloat(tick.Value, 'g', 6, 64)
			}
			ticks = append(ticks, tick)
		}
	}
	return ticks
}
