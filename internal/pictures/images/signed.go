package images

import (
	"image"
	"image/color"
	"math"
	"slices"
)

// Signed returns an image of each plane of some values: white at 0, orange above and blue below, all on one scale.
func Signed(planes []float32, height, width int) (all []image.Image) {
	largest := float64(max(slices.Max(planes), -slices.Min(planes), math.SmallestNonzeroFloat32))
	for plane := range slices.Chunk(planes, height*width) {
		img := image.NewRGBA(image.Rect(0, 0, width, height))
		for i, value := range plane {
			full, strength := color.RGBA{0xc0, 0x48, 0x00, 0xff}, math.Abs(float64(value))/largest
			if value < 0 {
				full = color.RGBA{0x14, 0x50, 0xa0, 0xff}
			}
			fade := func(c uint8) uint8 { return uint8(math.Round(248 + strength*(float64(c)-248))) }
			img.SetRGBA(i%width, i/width, color.RGBA{fade(full.R), fade(full.G), fade(full.B), 0xff})
		}
		all = append(all, img)
	}
	return all
}
