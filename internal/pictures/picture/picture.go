// Package picture draws samples and charts as PNG or SVG.
package picture

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"image"
	"image/color"
	"io"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/images"
)

// Panel is one plot of a picture.
type Panel interface {
	// build returns the plot and its height, for a width of panelWidth.
	build() (*plot.Plot, vg.Length, error)
}

// keyed is a panel whose marks are explained at the foot of the picture.
type keyed interface {
	key() plot.Legend
}

const panelWidth = 380

var (
	blue    = color.RGBA{0x2b, 0x6c, 0xb0, 0xff}
	orange  = color.RGBA{0xe0, 0x6c, 0x1b, 0xff}
	ink     = color.RGBA{0x1c, 0x24, 0x30, 0xff}
	palette = []color.Color{blue, orange, color.RGBA{0x2f, 0x85, 0x5a, 0xff}, color.RGBA{0x80, 0x5a, 0xd5, 0xff}, ink}
)

// Format returns the format that a file's name asks for.
func Format(path string) (string, error) {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if format != "png" && format != "svg" {
		return "", fault.Input("%s: a plot's name must end in .png or .svg", path)
	}
	return format, nil
}

// Raster returns an image as PNG, or as an SVG that holds the PNG.
func Raster(format string, img image.Image) []byte {
	data, size := images.PNG(img), img.Bounds().Size()
	if format == "png" {
		return data
	}
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d"><image href="data:image/png;base64,%s"/></svg>`,
		size.X, size.Y, base64.StdEncoding.EncodeToString(data))
}

func newPlot(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	for f, size := range map[*font.Font]vg.Length{
		&p.Title.TextStyle.Font: 12, &p.X.Label.TextStyle.Font: 10, &p.Y.Label.TextStyle.Font: 10,
		&p.X.Tick.Label.Font: 9, &p.Y.Tick.Label.Font: 9, &p.Legend.TextStyle.Font: 9,
	} {
		f.Variant, f.Size = "Sans", size
	}
	p.Title.Padding = 6
	return p
}

// Render draws the panels, two to a row.
func Render(format string, panels ...Panel) ([]byte, error) {
	var plots []*plot.Plot
	var height vg.Length
	var key plot.Legend
	var foot vg.Length
	for _, panel := range panels {
		p, h, err := panel.build()
		if err != nil {
			return nil, err
		}
		plots, height = append(plots, p), max(height, h)
		if k, ok := panel.(keyed); ok {
			key = k.key()
			foot = key.Rectangle(draw.Canvas{}).Size().Y + 10
		}
	}
	tiles := draw.Tiles{
		Cols: min(2, len(plots)), Rows: (len(plots) + 1) / 2,
		PadX: 16, PadY: 12, PadTop: 8, PadBottom: 8 + foot, PadLeft: 8, PadRight: 12,
	}
	width, height := panelWidth*vg.Length(tiles.Cols), height*vg.Length(tiles.Rows)+foot
	return paint(format, width, height, func(page draw.Canvas) {
		for i, p := range plots {
			p.Draw(tiles.At(page, i%2, i/2))
		}
		if foot > 0 {
			key.Draw(draw.Crop(page, 30, 0, 8, 0))
		}
	})
}

// paint returns the file of a white page that has been drawn on.
func paint(format string, width, height vg.Length, drawOn func(page draw.Canvas)) ([]byte, error) {
	var canvas interface {
		vg.CanvasSizer
		io.WriterTo
	} = vgsvg.New(width, height)
	if format == "png" {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(150))}
	}
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	drawOn(page)
	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	return out.Bytes(), err
}
