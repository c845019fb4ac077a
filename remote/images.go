package remote

import (
	"context"
	"fmt"
	"image"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/pictures/images"
)

// findDecoder looks for the model NAME-decode, which the bridge serves beside a pipeline.
// A broken one stops only pictures. It does not count as absent, or latents would be drawn as pixels.
func (c *Client) findDecoder(ctx context.Context) {
	e, err := c.companion(ctx, "-decode", "x")
	switch {
	case err == nil:
		e.lower(max(1, (1<<16)/c.dim))
		c.decoder = e
	case !absent(err):
		c.decoderErr = fmt.Errorf("decoding images: %w", err)
	}
}

// decode asks the decoder for the images of latents.
func (c *Client) decode(ctx context.Context, x []float32) ([]image.Image, error) {
	if c.decoderErr != nil {
		return nil, c.decoderErr
	}
	const enlargement = 64 // A decoder's output is at most about this many times its input.
	e := c.decoder
	all := make([]image.Image, len(x)/c.dim)
	return all, c.inBatches(ctx, e, len(all), func(ctx context.Context, from, to int) error {
		latents, err := c.states(e, "x", x[from*c.dim:to*c.dim])
		if err != nil {
			return err
		}
		rows := max(to-from, e.fixedRows)
		out, err := c.infer(ctx, e, nil, "image", enlargement*rows*c.dim, latents)
		if err != nil {
			return fmt.Errorf("decoding images: %w", err)
		}
		if !e.batchAxis {
			out.shape = append([]int{1}, out.shape...)
		}
		if len(out.shape) != 4 || out.shape[0] != rows || out.shape[1] != 1 && out.shape[1] != 3 || len(out.data) == 0 {
			return fmt.Errorf("%s returned shape %v for %d latents", e.address, out.shape, rows)
		}
		copy(all[from:to], images.FromPlanes(out.data, out.shape[1:]))
		return nil
	})
}

// LPIPS asks the model NAME-lpips, which the bridge serves, for the perceptual
// distance between the images of each row of a and each row of b. The result has a row for each of a.
func (c *Client) LPIPS(ctx context.Context, a, b []float32) ([]float32, error) {
	rows, columns := len(a)/c.dim, len(b)/c.dim
	if err := memory.Range("the number of distances", rows*columns, 1, limit.HeldValues); err != nil {
		return nil, err
	}
	e, err := c.companion(ctx, "-lpips", "a")
	if err != nil {
		return nil, err
	}
	others, err := c.states(e, "b", b)
	if err != nil {
		return nil, err
	}
	distances := make([]float32, rows*columns)
	return distances, c.inBatches(ctx, e, rows, func(ctx context.Context, from, to int) error {
		some, err := c.states(e, "a", a[from*c.dim:to*c.dim])
		if err != nil {
			return err
		}
		out, err := c.infer(ctx, e, nil, "distance", (to-from)*columns, some, others)
		if err != nil {
			return err
		}
		if !slices.Equal(out.shape, []int{to - from, columns}) {
			return fmt.Errorf("%s returned shape %v for %d and %d latents", e.address, out.shape, to-from, columns)
		}
		copy(distances[from*columns:], out.data)
		return nil
	})
}
