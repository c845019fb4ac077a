package main

import (
	"fmt"
	"math"
	"path/filepath"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/joint"
)

// A contact sheet shows the first sets, up to about this many images, so many to a row.
const sheetImages, sheetColumns = 100, 10

// drawsSheet reports whether --plot is a contact sheet.
func (d *draw) drawsSheet() bool { return d.IsSet("plot") && d.flow.Model.Decode != nil }

func (d *draw) prepareImages() error {
	if !d.IsSet("images") {
		return nil
	}
	if d.flow.Model.Decode == nil {
		return fault.Input("--images needs a model of images, which %s is not", d.flow.Model.Name)
	}
	return makeFolder(d.String("images"))
}

// keepImages decodes a batch's sets, for --images and for the sheet.
func (d *draw) keepImages(batch *joint.Samples) error {
	for i := range batch.Sets() {
		onSheet := d.drawsSheet() && len(d.strips)*min(batch.N, sheetColumns) < sheetImages
		if !onSheet && !d.IsSet("images") {
			break
		}
		set := batch.Slice(i, i+1)
		decoded, err := d.flow.Model.Decode(d.ctx(), set.X)
		for j := 0; err == nil && d.IsSet("images") && j < set.N; j++ {
			err = saveBytes(filepath.Join(d.String("images"), fmt.Sprintf("%d-%d.png", set.First, j)), images.PNG(decoded[j]))
		}
		if err != nil {
			return err
		}
		for from := 0; onSheet && from < min(set.N, sheetImages); from += sheetColumns {
			strip := images.Strip{Images: decoded[from:min(from+sheetColumns, set.N)]}
			for j := 0; set.LogWeights != nil && j < len(strip.Images); j++ {
				strip.Shares = append(strip.Shares, math.Exp(set.LogWeights[from+j]-floats.LogSumExp(set.LogWeights)))
			}
			if from == 0 && strip.Shares != nil {
				strip.Label = fmt.Sprintf("set %d: each image's share of the set's weight", set.First)
			}
			d.strips = append(d.strips, strip)
		}
	}
	return nil
}

func (d *draw) writeSheet() error {
	format, _ := picture.Format(d.String("plot"))
	return saveBytes(d.String("plot"), picture.Raster(format, images.Sheet(d.strips)))
}
