package views

import (
	"context"
	"fmt"
	"image"
	"math"
	"path/filepath"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/samples"
)

// A contact sheet shows the first sets, up to about this many images, so many to a row.
const sheetImages, sheetColumns = 100, 10

// gallery decodes samples to images, for a folder of them and for a contact sheet.
type gallery struct {
	run    *Run
	strips []images.Strip
	// pixels is nil if the model has a decoder. Sets wait until there are enough to tell its range.
	pixels  *pixels
	waiting samples.Samples
	// examples is nil unless the run has an event, whose samples alone are then shown.
	examples *examples
}

// The range of pixels is judged by the first sets that hold this many images, or this many numbers.
const judgedImages, judgedValues = 50, 1 << 21

// judged returns how many numbers that is. Whole sets are counted, so that the range does not depend on how they were batched.
func judged(n, dim int) int {
	size := n * dim
	return (min(judgedImages*dim, judgedValues) + size - 1) / size * size
}

func (g *gallery) Add(ctx context.Context, batch *samples.Samples) error {
	if g.pixels == nil || g.pixels.ranged() {
		return g.show(ctx, batch)
	}
	g.waiting.Append(batch)
	needed := judged(batch.N, batch.Dim)
	if len(g.waiting.X) < needed {
		return nil
	}
	return g.release(ctx, g.waiting.X[:needed])
}

// release fits the range to x, and shows the sets that have waited for it.
func (g *gallery) release(ctx context.Context, x []float32) error {
	g.run.Log.Info(g.pixels.fit(x))
	waiting := g.waiting
	g.waiting = samples.Samples{}
	return g.show(ctx, &waiting)
}

func (g *gallery) decode(ctx context.Context, x []float32) ([]image.Image, error) {
	if g.pixels != nil {
		return g.pixels.draw(x), nil
	}
	decoded, err := g.run.Model.Decode(ctx, x)
	if err != nil {
		return nil, err
	}
	if rows := len(x) / g.run.Model.Dim(); len(decoded) != rows {
		return nil, fmt.Errorf("the decoder returned %d images for %d states", len(decoded), rows)
	}
	return decoded, nil
}

func (g *gallery) show(ctx context.Context, batch *samples.Samples) error {
	if g.examples != nil {
		return g.showEvent(ctx, batch)
	}
	for i := range batch.Sets() {
		onSheet := g.run.Plot != "" && len(g.strips)*min(batch.N, sheetColumns) < sheetImages
		if !onSheet && g.run.Images == "" {
			break
		}
		set := batch.Slice(i, i+1)
		decoded, err := g.decode(ctx, set.X)
		if err != nil {
			return err
		}
		if onSheet {
			g.addToSheet(set, decoded)
		}
		if g.run.Images == "" {
			continue
		}
		for j, img := range decoded {
			if err := g.write(set.First, j, img); err != nil {
				return err
			}
		}
	}
	return nil
}

func (g *gallery) write(set, sample int, img image.Image) error {
	return safefile.WriteBytes(filepath.Join(g.run.Images, fmt.Sprintf("%d-%d.png", set, sample)), images.PNG(img))
}

func (g *gallery) addToSheet(set *samples.Samples, decoded []image.Image) {
	for from := 0; from < min(set.N, sheetImages); from += sheetColumns {
		to := min(from+sheetColumns, set.N)
		strip := images.Strip{Images: decoded[from:to]}
		if set.LogWeights != nil {
			total := floats.LogSumExp(set.LogWeights)
			for _, logWeight := range set.LogWeights[from:to] {
				strip.Shares = append(strip.Shares, math.Exp(logWeight-total))
			}
			if from == 0 {
				strip.Label = fmt.Sprintf("set %d: each image's share of the set's weight", set.First)
			}
		}
		g.strips = append(g.strips, strip)
	}
}

func (g *gallery) Finish(ctx context.Context) error {
	if len(g.waiting.X) > 0 {
		if err := g.release(ctx, g.waiting.X); err != nil {
			return err
		}
	}
	if g.examples != nil {
		if err := g.finishEvent(ctx); err != nil {
			return err
		}
	}
	if g.run.Plot == "" {
		return nil
	}
	format, err := picture.Format(g.run.Plot)
	if err != nil {
		return err
	}
	return safefile.WriteBytes(g.run.Plot, picture.Raster(format, images.Sheet(g.strips)))
}
