package picture

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// labelledStrata is the most strata whose shares are written beside their samples.
const labelledStrata = 24

// disc is a circle on the canvas.
type disc struct {
	centre vg.Point
	radius vg.Length
}

func (d disc) paint(c draw.Canvas, fill, edge color.Color, width vg.Length) {
	var path vg.Path
	path.Move(d.centre.Add(vg.Point{X: d.radius}))
	path.Arc(d.centre, d.radius, 0, 2*math.Pi)
	path.Close()
	c.SetColor(fill)
	c.Fill(path)
	c.SetLineStyle(draw.LineStyle{Color: edge, Width: width})
	c.Stroke(path)
}

// gap is the distance between the edges of two discs, negative if they overlap.
func (d disc) gap(other disc) vg.Length {
	apart := d.centre.Sub(other.centre)
	return vg.Length(math.Sqrt(float64(apart.Dot(apart)))) - d.radius - other.radius
}

func faded(colour color.NRGBA, alpha uint8) color.NRGBA {
	colour.A = alpha
	return colour
}

func paintPreview(c draw.Canvas, d disc, colour color.NRGBA) { d.paint(c, colour, color.White, 0.3) }
func paintChosen(c draw.Canvas, d disc, colour color.NRGBA)  { d.paint(c, colour, color.Black, 1.1) }
func paintSample(c draw.Canvas, d disc, colour color.NRGBA) {
	d.paint(c, faded(colour, 0x48), colour, 0.9)
}
func paintHaze(c draw.Canvas, d disc, _ color.NRGBA) { d.paint(c, haze, haze, 0.3) }

// swatch is a mark in the key.
type swatch struct {
	paint  func(draw.Canvas, disc, color.NRGBA)
	radius vg.Length
}

// Thumbnail implements plot.Thumbnailer.
func (s swatch) Thumbnail(c *draw.Canvas) { s.paint(*c, disc{c.Center(), s.radius}, strataColours[0]) }

// strataMarks draws the strata of a pool.
type strataMarks struct {
	strata []stratum
	pool   int
}

// Plot implements plot.Plotter.
func (m strataMarks) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	at := func(p plotter.XY) vg.Point { return vg.Point{X: x(p.X), Y: y(p.Y)} }
	dot := vg.Length(max(1, min(2.4, 22/math.Sqrt(float64(m.pool)))))
	whole := min(30, 10*math.Sqrt(float64(len(m.strata)))) // the radius of a sample that had all the weight
	var samples, taken []disc
	for _, s := range m.strata {
		sample := disc{at(s.sample), vg.Length(whole * math.Sqrt(float64(len(s.previews))/float64(m.pool)))}
		paintSample(c, sample, s.colour)
		for _, preview := range s.previews { // Spokes show the strata without the help of colour.
			c.StrokeLines(draw.LineStyle{Color: faded(s.colour, 0x70), Width: 0.5}, []vg.Point{at(s.chosen), at(preview)})
		}
		samples, taken = append(samples, sample), append(taken, sample)
	}
	for _, s := range m.strata {
		for _, preview := range s.previews {
			d := disc{at(preview), dot}
			paintPreview(c, d, s.colour)
			taken = append(taken, d)
		}
	}
	for _, s := range m.strata {
		c.StrokeLines(draw.LineStyle{Color: color.Black, Width: 0.9}, []vg.Point{at(s.chosen), at(s.sample)})
		paintChosen(c, disc{at(s.chosen), 1.15 * dot}, s.colour)
	}
	if len(m.strata) > labelledStrata {
		return
	}
	style := p.X.Tick.Label
	style.XAlign, style.YAlign = draw.XCenter, draw.YCenter
	for i, s := range m.strata {
		text := fmt.Sprintf("%d/%d", len(s.previews), m.pool)
		place := beside(c, samples[i], style.Width(text)/2, taken)
		style.Color = color.NRGBA{s.colour.R / 4 * 3, s.colour.G / 4 * 3, s.colour.B / 4 * 3, 0xff}
		c.FillText(style, place.centre, text)
		taken = append(taken, place)
	}
}

// beside returns the place next to a disc, within the canvas, where one of the given radius overlaps the others least.
func beside(c draw.Canvas, d disc, radius vg.Length, others []disc) disc {
	const directions = 16
	best, least := disc{d.centre, radius}, vg.Length(math.Inf(1))
	for k := range directions {
		sin, cos := math.Sincos(2 * math.Pi * float64(k) / directions)
		step := vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}
		place := disc{d.centre.Add(step.Scale(d.radius + radius + 2)), radius}
		var overlap vg.Length
		for _, other := range others {
			overlap += max(0, -place.gap(other))
		}
		if overlap < least && c.Contains(place.centre.Add(step.Scale(radius))) {
			best, least = place, overlap
		}
	}
	return best
}
