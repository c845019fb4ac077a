package picture

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Fit shows a table beside a flow: a histogram of each column, and below them matrices, two to a row.
type Fit struct {
	Title      string
	Histograms []Histogram
	Matrices   []Matrix
}

// Histogram holds the table's and the flow's share of each bar. Bar i spans i to i + 1.
type Histogram struct {
	Title       string
	Poor        bool
	Table, Flow []float64
	Ticks       []plot.Tick
	// Apart leaves room between the bars, which are then values and not ranges.
	Apart bool
}

// Matrix is a grid of numbers, shaded up to ±Full. Its first row is at the top.
type Matrix struct {
	Title, XLabel, YLabel string
	Rows, Columns         []string
	Values                [][]float64
	Full                  float64
	// Format is that of the number in each cell.
	Format string
}

var (
	paleBlue = color.RGBA{0x9f, 0xc2, 0xe6, 0xff}
	red      = color.RGBA{0xc5, 0x1b, 0x26, 0xff}
)

// Render draws the picture.
func (f Fit) Render(format string) ([]byte, error) {
	const width, head, histogramHeight, matrixHeight = 2 * panelWidth, 34, 150, 300
	across := max(1, min(3, len(f.Histograms)))
	if len(f.Histograms) == 4 {
		across = 2
	}
	top := draw.Tiles{Cols: across, Rows: (len(f.Histograms) + across - 1) / across, PadX: 18, PadY: 12, PadLeft: 8, PadRight: 12}
	bottom := draw.Tiles{Cols: 2, Rows: (len(f.Matrices) + 1) / 2, PadX: 18, PadY: 14, PadLeft: 8, PadRight: 12, PadTop: 16}
	topHeight, bottomHeight := histogramHeight*vg.Length(top.Rows), matrixHeight*vg.Length(bottom.Rows)
	return paint(format, width, head+topHeight+bottomHeight+8, func(page draw.Canvas) {
		f.drawHead(draw.Crop(page, 12, -12, 0, -8))
		for i, h := range f.Histograms {
			h.plot().Draw(top.At(draw.Crop(page, 0, 0, bottomHeight+8, -head), i%across, i/across))
		}
		for i, m := range f.Matrices {
			m.plot().Draw(bottom.At(draw.Crop(page, 0, 0, 8, -head-topHeight), i%2, i/2))
		}
	})
}

func (f Fit) drawHead(c draw.Canvas) {
	p := newPlot("", "", "")
	style := p.Title.TextStyle
	style.XAlign = draw.XLeft
	c.FillText(style, vg.Point{X: c.Min.X, Y: c.Max.Y}, f.Title)
	p.Legend.Top = true
	p.Legend.Add("table", &plotter.Line{FillColor: paleBlue})
	p.Legend.Add("flow", &plotter.Line{LineStyle: draw.LineStyle{Color: orange, Width: 1.5}})
	p.Legend.Draw(c)
}

func (h Histogram) plot() *plot.Plot {
	p := newPlot(h.Title, "", "")
	p.Title.TextStyle.Font.Size = 10
	if h.Poor {
		p.Title.TextStyle.Color = red
	}
	p.Add(h)
	p.X.Min, p.X.Max, p.X.Tick.Marker = 0, float64(len(h.Table)), plot.ConstantTicks(h.Ticks)
	p.Y.Min, p.Y.Max = 0, 105*slices.Max(slices.Concat(h.Table, h.Flow, []float64{0.01}))
	p.Y.Tick.Marker = plot.TickerFunc(percentTicks)
	letters := 0
	for _, tick := range h.Ticks {
		letters = max(letters, len([]rune(tick.Label)))
	}
	if letters*len(h.Ticks) > 40 {
		slant(&p.X)
	}
	return p
}

func percentTicks(low, high float64) (ticks []plot.Tick) {
	for _, tick := range (plot.DefaultTicks{}).Ticks(low, high) {
		if !tick.IsMinor() {
			ticks = append(ticks, plot.Tick{Value: tick.Value, Label: fmt.Sprintf("%.3g%%", tick.Value)})
		}
	}
	return ticks
}

func slant(axis *plot.Axis) {
	axis.Tick.Label.Rotation, axis.Tick.Label.XAlign, axis.Tick.Label.YAlign = math.Pi/5, draw.XRight, draw.YTop
}

func rectangle(left, right, bottom, top vg.Length) []vg.Point {
	return []vg.Point{{X: left, Y: bottom}, {X: left, Y: top}, {X: right, Y: top}, {X: right, Y: bottom}}
}

// Plot implements plot.Plotter.
func (h Histogram) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	var margin float64
	if h.Apart {
		margin = 0.15
	}
	var outline []vg.Point
	for i := range h.Table {
		left, right := x(float64(i)+margin), x(float64(i+1)-margin)
		c.FillPolygon(paleBlue, rectangle(left, right, y(0), y(100*h.Table[i])))
		bar := rectangle(left, right, y(0), y(100*h.Flow[i]))
		if h.Apart {
			c.StrokeLines(draw.LineStyle{Color: orange, Width: 1.5}, bar)
		} else {
			outline = append(outline, bar[1], bar[2])
		}
	}
	c.StrokeLines(draw.LineStyle{Color: orange, Width: 1.5}, outline)
}

func (m Matrix) plot() *plot.Plot {
	p := newPlot(m.Title, m.XLabel, m.YLabel)
	p.Title.TextStyle.Font.Size = 10
	p.Add(m)
	rows := slices.Clone(m.Rows)
	slices.Reverse(rows)
	p.NominalX(m.Columns...)
	p.NominalY(rows...)
	p.X.Padding, p.Y.Padding = 2, 2
	slant(&p.X)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = -0.5, float64(len(m.Columns))-0.5, -0.5, float64(len(rows))-0.5
	return p
}

// Plot implements plot.Plotter.
func (m Matrix) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	style := p.Y.Tick.Label
	style.XAlign, style.YAlign, style.Font.Size = draw.XCenter, draw.YCenter, 8
	for i, row := range m.Values {
		for j, value := range row {
			across, up := float64(j), float64(len(m.Values)-1-i)
			full, depth := blue, 0.75*min(1, math.Abs(value)/m.Full)
			if value < 0 {
				full = red
			}
			tone := func(level uint8) uint8 { return uint8(255 - depth*float64(255-level)) }
			cell := rectangle(x(across-0.48), x(across+0.48), y(up-0.48), y(up+0.48))
			c.FillPolygon(color.RGBA{tone(full.R), tone(full.G), tone(full.B), 0xff}, cell)
			if math.Abs(value) < 0.005 {
				value = 0 // and not −0.00
			}
			c.FillText(style, vg.Point{X: x(across), Y: y(up)}, fmt.Sprintf(m.Format, value))
		}
	}
}
