package remote

import (
	"context"
	"encoding/base64"
	"fmt"
	"image"
	"maps"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/internal/work/parallel"
)

// Given returns the served flow for a prompt. Guidance takes two requests for
// each evaluation, the second without the condition.
func (c *Client) Given(p flow.Prompt) (flow.Model, error) {
	shape := c.options.Shape
	m := flow.Model{Name: c.address, Fingerprint: c.fingerprint, Path: c.options.Path}
	if err := m.Prompted(p); err != nil {
		return m, err
	}
	if len(shape) > 1 {
		m.Shape = shape
	}
	if len(shape) == 3 {
		m.Decode = c.decode
	}
	free := map[string]any{}
	if p.Image != nil {
		if len(shape) != 3 {
			return m, fault.Input("inpainting needs states of shape [channels, height, width], but %s has %v", c.address, shape)
		}
		free["image"] = base64.StdEncoding.EncodeToString(images.PNG(p.Image))
		free["mask"] = base64.StdEncoding.EncodeToString(images.PNG(p.Mask))
		m.Mask = images.Planes(p.Mask, []int{1, shape[1], shape[2]})
	}
	conditional := maps.Clone(free)
	if p.Condition != "" {
		conditional["condition"] = p.Condition
	}
	if m.Field = (field{c, conditional}); p.Guided() {
		m.Field = flow.Guide(m.Field, field{c, free}, p.Guidance)
	}
	return m, nil
}

type field struct {
	*Client
	parameters map[string]any
}

func (f field) Dim() int { return f.dim }

func (c *Client) states(name string, x []float32) tensor {
	return tensor{name, append([]int{len(x) / c.dim}, c.options.Shape...), x}
}

// inBatches calls job for ranges of at most size rows. The first failure ends the others.
func (c *Client) inBatches(ctx context.Context, rows, size int, job func(ctx context.Context, from, to int) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	_ = parallel.For(c.options.Concurrency, (rows+size-1)/size, func(i int) error {
		err := job(ctx, i*size, min(rows, (i+1)*size))
		if err != nil {
			cancel(err)
		}
		return err
	})
	return context.Cause(ctx)
}

func (f field) Velocity(ctx context.Context, dst, x, t []float32) error {
	o := f.options
	return f.inBatches(ctx, len(t), o.BatchLimit, func(ctx context.Context, from, to int) error {
		states, times, sign := f.states(o.StateName, x[from*f.dim:to*f.dim]), slices.Clone(t[from:to]), float32(1)
		for i := 0; o.FlipTime && i < len(times); i++ {
			times[i], sign = 1-times[i], -1
		}
		v, err := f.infer(ctx, f.address, f.parameters, o.OutputName, len(states.data), states,
			tensor{o.TimeName, []int{to - from, 1}[:f.timeAxes], times})
		if err != nil {
			return err
		}
		if !slices.Equal(v.shape, states.shape) {
			return fmt.Errorf("%s returned %s of shape %v for %s of shape %v", f.address, v.name, v.shape, states.name,
				states.shape)
		}
		for i, value := range v.data {
			dst[from*f.dim+i] = sign * value
		}
		return nil
	})
}

// decode asks the model NAME-decode, which the bridge serves, for the images of latents.
func (c *Client) decode(ctx context.Context, x []float32) ([]image.Image, error) {
	all := make([]image.Image, len(x)/c.dim)
	const enlargement = 64 // A decoder's output is at most about this many times its input.
	return all, c.inBatches(ctx, len(all), max(1, min(c.options.BatchLimit, (1<<16)/c.dim)),
		func(ctx context.Context, from, to int) error {
			out, err := c.infer(ctx, c.address+"-decode", nil, "image", enlargement*(to-from)*c.dim,
				c.states("x", x[from*c.dim:to*c.dim]))
			if err != nil {
				return fmt.Errorf("decoding images: %w", err)
			}
			if len(out.shape) != 4 || out.shape[0] != to-from || out.shape[1] != 1 && out.shape[1] != 3 || len(out.data) == 0 {
				return fmt.Errorf("%s-decode returned shape %v for %d latents", c.address, out.shape, to-from)
			}
			copy(all[from:], images.FromPlanes(out.data, out.shape[1:]))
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
	distances := make([]float32, rows*columns)
	return distances, c.inBatches(ctx, rows, c.options.BatchLimit, func(ctx context.Context, from, to int) error {
		out, err := c.infer(ctx, c.address+"-lpips", nil, "distance", (to-from)*columns, c.states("a", a[from*c.dim:to*c.dim]),
			c.states("b", b))
		if err == nil && !slices.Equal(out.shape, []int{to - from, columns}) {
			err = fmt.Errorf("%s-lpips returned shape %v for %d and %d latents", c.address, out.shape, to-from, columns)
		}
		copy(distances[from*columns:], out.data)
		return err
	})
}
