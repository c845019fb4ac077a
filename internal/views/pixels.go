package views

import (
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/model"
)

// pixels draws states that are themselves pictures.
type pixels struct {
	model.Pixels
	// black and white are equal until the range is known.
	black, white float64
}

// pixels returns nil unless the run's states are pictures and its model has no decoder.
func (r *Run) pixels() (*pixels, error) {
	given := r.PixelRange != nil
	layout, ok := model.PixelsOf(r.Model.Shape, given)
	ok = ok && r.Model.Decode == nil && (r.Source.Outside() || r.Model.Generator != nil)
	switch {
	case !ok && given:
		return nil, fault.Input("--pixel-range is for states of shape [1|3, H, W], [H, W, 1|3] or [H, W] with no decoder, "+
			"which those of %s are not", r.Model.Name)
	case !ok:
		return nil, nil
	case !given:
		return &pixels{Pixels: layout}, nil
	}
	ends := r.PixelRange
	if len(ends) != 2 || !(ends[0] < ends[1]) || math.IsInf(ends[1]-ends[0], 0) {
		return nil, fault.Input("--pixel-range takes the values of black and of white, the lower first, such as -1,1")
	}
	return &pixels{layout, ends[0], ends[1]}, nil
}

func (p *pixels) ranged() bool { return p.black != p.white }

// fit takes the narrowest customary range that nearly holds the middle 96% of x, or else that middle itself. It returns a note.
func (p *pixels) fit(x []float32) string {
	sorted := slices.Sorted(slices.Values(x))
	tail := len(sorted) / 50
	low, high := float64(sorted[tail]), float64(sorted[len(sorted)-1-tail])
	switch {
	case low >= -0.25 && high <= 1.25:
		p.black, p.white = 0, 1
	case low >= -1.35 && high <= 1.35:
		p.black, p.white = -1, 1
	case low >= -30 && high >= 64 && high <= 290:
		p.black, p.white = 0, 255
	default: // Standardised, in tenths so that the note can be repeated as a flag.
		p.black, p.white = math.Floor(10*low)/10, math.Floor(10*high+1)/10
	}
	return fmt.Sprintf("The pictures show %v as black and %v as white, judging by the first samples: --pixel-range sets that.",
		p.black, p.white)
}

func (p *pixels) draw(x []float32) []image.Image {
	planes := planesOf(p.Pixels, x)
	for i, value := range planes {
		planes[i] = float32((float64(value) - p.black) / (p.white - p.black))
	}
	return images.FromPlanes(planes, []int{p.Channels, p.Height, p.Width})
}

// planesOf returns a copy of some images in which the channels come first.
func planesOf(p model.Pixels, x []float32) []float32 {
	area := p.Height * p.Width
	size := p.Channels * area
	planes := make([]float32, len(x))
	for i, value := range x {
		if j := i % size; p.ChannelsLast {
			i += j%p.Channels*area + j/p.Channels - j
		}
		planes[i] = value
	}
	return planes
}
