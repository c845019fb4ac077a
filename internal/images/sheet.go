package images

import (
	"image"

	"golang.org/x/image/draw"
	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"
)

// Strip is a row of a contact sheet.
type Strip struct {
	// Label stands above the row, and each of the Captions below its image. Both may be empty.
	Label    string
	Images   []image.Image
	Captions []string
}

// Sheet lays out rows of images, each scaled to about 100 pixels or at most 256.
func Sheet(strips []Strip) image.Image {
	const gap, line = 4, 16
	size := strips[0].Images[0].Bounds().Size()
	var scaler draw.Scaler = draw.NearestNeighbor
	if side := max(size.X, size.Y); side > 256 {
		size, scaler = size.Mul(256).Div(side).Add(image.Pt(1, 1)), draw.BiLinear
	} else {
		size = size.Mul(max(1, 100/side))
	}
	columns := 0
	for _, s := range strips {
		columns = max(columns, len(s.Images))
	}
	sheet := image.NewRGBA(image.Rect(0, 0, gap+columns*(size.X+gap), gap+len(strips)*(size.Y+gap+2*line)))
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
			corner := image.Pt(gap+i*(size.X+gap), y)
			scaler.Scale(sheet, image.Rectangle{corner, corner.Add(size)}, img, img.Bounds(), draw.Over, nil)
			if s.Captions != nil {
				write(s.Captions[i], corner.X, y+size.Y)
			}
		}
		if y += size.Y + gap; s.Captions != nil {
			y += line
		}
	}
	return sheet.SubImage(image.Rect(0, 0, sheet.Rect.Dx(), y))
}
