package runs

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
}

func (g *gallery) add(ctx context.Context, batch *samples.Samples) error {
	for i := range batch.Sets() {
		onSheet := g.run.Plot != "" && len(g.strips)*min(batch.N, sheetColumns) < sheetImages
		if !onSheet && g.run.Images == "" {
			break
		}
		set := batch.Slice(i, i+1)
		decoded, err := g.run.Model.Decode(ctx, set.X)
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
			path := filepath.Join(g.run.Images, fmt.Sprintf("%d-%d.png", set.First, j))
			if err := safefile.WriteBytes(path, images.PNG(img)); err != nil {
				return err
			}
		}
	}
	return nil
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

func (g *gallery) finish() error {
	if g.run.Plot == "" {
		return nil
	}
	format, err := picture.Format(g.run.Plot)
	if err != nil {
		return err
	}
	return safefile.WriteBytes(g.run.Plot, picture.Raster(format, images.Sheet(g.strips)))
}
