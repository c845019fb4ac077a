package views

import (
	"context"
	"image"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/samples"
)

// Decode passes show the image of each sample in a file of the run's model, in order.
func (r *Run) Decode(ctx context.Context, file *samples.File, show func(image.Image) error) error {
	pixels, err := r.pixels()
	if err != nil {
		return err
	}
	if r.Model.Decode == nil && pixels == nil {
		return fault.Input("%s has no images: it has no decoder, and its states are not pixels of shape [1|3, H, W]", r.Model.Name)
	}
	if dim := r.Model.Dim(); dim != file.Dim {
		return fault.Input("the samples have %d coordinates, but %s has %d", file.Dim, r.Model.Name, dim)
	}
	size := file.N * file.Dim
	if pixels != nil && !pixels.ranged() {
		r.Log.Info(pixels.fit(file.X[:min(len(file.X), judged(file.N, file.Dim))]))
	}
	g := &gallery{run: r, pixels: pixels}
	for set := range slices.Chunk(file.X, size) {
		decoded, err := g.decode(ctx, set)
		if err != nil {
			return err
		}
		for _, img := range decoded {
			if err := show(img); err != nil {
				return err
			}
		}
	}
	return nil
}
