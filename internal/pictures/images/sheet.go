package images

import (
	"fmt"
	"image"
	"image/color"
	"math"

	"golang.org/x/image/draw"
	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"
)

// Strip is a row of a contact sheet.
type Strip struct {
	// Label stands above the row. It may be empty.
	Label  string
	Images []image.Image
	// Shares, if set, are the images' fractions of their set's weight. Each is shown below its image.
	Shares []float64
}

var barColour = color.RGBA{0xe0, 0x6c, 0x1b, 0xff}

// shareText gives a share in percent, and never calls a small one zero.
func shareText(share float64) string {
	switch {
	case share < 0.0001:
		return "share <0.01%"
	case share < 0.01:
		return fmt.Sprintf("share %.2f%%", 100*share)
	}
	return fmt.Sprintf("share %.1f%%", 100*share)
}

func textWidth(text string) int { return font.MeasureString(basicfont.Face7x13, text).Ceil() }

// Sheet lays out rows of images, each scaled to about 100 pixels or at most 256.
// The shares' bars are on one scale, on which the largest is as wide as its column.
func Sheet(strips []Strip) image.Image {
	const gap, line, bar = 4, 16, 5
	size := strips[0].Images[0].Bounds().Size()
	var scaler draw.Scaler = draw.NearestNeighbor
	if side := max(size.X, size.Y); side > 256 {
		size, scaler = size.Mul(256).Div(side).Add(image.Pt(1, 1)), draw.BiLinear
	} else {
		size = size.Mul(max(1, 100/side))
	}
	cell, columns, largest := size.X, 0, 0.0
	for _, s := range strips {
		columns = max(columns, len(s.Images))
		for _, share := range s.Shares {
			cell, largest = max(cell, textWidth(shareText(share))), max(largest, share)
		}
	}
	width := gap + columns*(cell+gap)
	for _, s := range strips {
		width = max(width, textWidth(s.Label)+2*gap)
	}
	sheet := image.NewRGBA(image.Rect(0, 0, width, gap+len(strips)*(size.Y+2*gap+2*line+bar)))
	draw.Draw(sheet, sheet.Rect, image.White, image.Point{}, draw.Src)
	write := func(text string, x, top int) {
		(&font.Drawer{Dst: sheet, Src: image.Black, Face: basicfont.Face7x13, Dot: fixed.P(x, top+12)}).DrawString(text)
	}
	y := gap
	for _, s := range strips {
		if s.Label != "" {
			write(s.Label, gap, y)
			y += line
		}
		for i, img := range s.Images {
			corner := image.Pt(gap+i*(cell+gap), y)
			scaler.Scale(sheet, image.Rectangle{corner, corner.Add(size)}, img, img.Bounds(), draw.Over, nil)
			if s.Shares != nil {
				length := int(math.Round(float64(cell) * s.Shares[i] / largest))
				box := image.Rect(0, 1, length, 1+bar).Add(image.Pt(corner.X, y+size.Y))
				draw.Draw(sheet, box, image.NewUniform(barColour), image.Point{}, draw.Src)
				write(shareText(s.Shares[i]), corner.X, box.Max.Y)
			}
		}
		if y += size.Y + gap; s.Shares != nil {
			y += bar + line + gap
		}
	}
	return sheet.SubImage(image.Rect(0, 0, sheet.Rect.Dx(), y))
}
