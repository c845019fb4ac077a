package remote

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/images"
)

// Given returns the served flow for a prompt. Guidance takes two requests for
// each evaluation, the second without the condition. The model has a Decode only if the server has a decoder.
func (c *Client) Given(p flow.Prompt) (flow.Model, error) {
	shape := c.options.Shape
	m := flow.Model{Name: c.flow.address, Fingerprint: c.fingerprint, Path: c.options.Path}
	if err := m.Prompted(p); err != nil {
		return m, err
	}
	if p.Guided() && c.stated.Guided {
		return m, fault.Input("%s applies its own guidance: give --guidance to sriw-bridge instead", m.Name)
	}
	if c.options.Generator {
		if shape = c.sample; p.Guided() || p.Image != nil {
			return m, fault.Input("--guidance, --image and --mask need a velocity, and %s is a generator: leave them out", m.Name)
		}
	}
	if len(shape) > 1 {
		m.Shape = shape
	}
	if c.decoder != nil || c.decoderErr != nil {
		m.Decode = c.decode
	}
	free := map[string]any{}
	if p.Image != nil {
		if len(shape) != 3 {
			return m, fault.Input("inpainting needs states of shape [channels, height, width], but %s has %v", m.Name, shape)
		}
		free["image"] = base64.StdEncoding.EncodeToString(images.PNG(p.Image))
		free["mask"] = base64.StdEncoding.EncodeToString(images.PNG(p.Mask))
		m.Mask = images.Planes(p.Mask, []int{1, shape[1], shape[2]})
	}
	conditional := maps.Clone(free)
	if p.Condition != "" {
		conditional["condition"] = p.Condition
	}
	if c.options.Generator {
		m.Generator = field{c, conditional}.generator()
		return m, nil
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

func (c *Client) states(e *endpoint, name string, x []float32) (input, error) {
	data, err := encode(e.datatype, e.padded(x, c.dim), c.binary)
	if err != nil {
		return input{}, fmt.Errorf("cannot send %s: %w", name, err)
	}
	return input{name, e.datatype, e.shape(len(x)/c.dim, c.options.Shape), data}, nil
}

// times returns t in the server's direction and type, with as many axes as it states.
func (c *Client) times(t []float32) (input, error) {
	in := input{name: c.options.TimeName, datatype: cmp.Or(c.time.Datatype, "FP32")}
	t = slices.Clone(c.flow.padded(t, 1))
	whole := datatypes[in.datatype].whole
	for i := range t {
		if c.options.FlipTime {
			t[i] = 1 - t[i]
		}
		// A scaled time misses its whole number by float32's rounding.
		if nearest := math.Round(float64(t[i])); whole && math.Abs(nearest-float64(t[i])) <= 1e-4*nearest {
			t[i] = float32(nearest)
		}
	}
	in.shape = slices.Repeat([]int{1}, max(len(c.time.Shape), 1))
	in.shape[0] = len(t)
	if c.time.Shape != nil && len(c.time.Shape) == 0 && !c.flow.batchAxis {
		in.shape = []int{}
	}
	var err error
	in.data, err = encode(in.datatype, t, c.binary)
	if err != nil {
		return in, fault.Input("cannot send %s: %w; serve the model with a time of the type FP32", in.name, err)
	}
	return in, nil
}

func (f field) Velocity(ctx context.Context, dst, x, t []float32) error {
	err := f.inBatches(ctx, f.flow, len(t), func(ctx context.Context, from, to int) error {
		return f.batch(ctx, dst[from*f.dim:to*f.dim], x[from*f.dim:to*f.dim], t[from:to], within(flow.ConditionsOf(ctx), from, to))
	})
	if err != nil && f.unfilled != nil && ctx.Err() == nil {
		return fmt.Errorf("%w (%w)", f.unfilled, err)
	}
	return err
}

// request sends rows with their conditions, and with their times unless t is nil.
func (f field) request(ctx context.Context, x, t []float32, conditions []int, maxValues int) (tensor, error) {
	states, err := f.states(f.flow, f.options.StateName, x)
	if err != nil {
		return tensor{}, err
	}
	inputs := []input{states}
	if t != nil {
		times, err := f.times(t)
		if err != nil {
			return tensor{}, err
		}
		inputs = append(inputs, times)
	}
	for _, given := range f.conditions {
		inputs = append(inputs, given.forRows(max(len(x)/f.dim, f.flow.fixedRows), conditions))
	}
	return f.infer(ctx, f.flow, f.parameters, f.options.OutputName, maxValues, inputs...)
}

// batch evaluates the rows of one request.
func (f field) batch(ctx context.Context, dst, x, t []float32, conditions []int) error {
	v, err := f.request(ctx, x, t, conditions, max(len(t), f.flow.fixedRows)*f.dim)
	if err != nil {
		return err
	}
	if shape := f.flow.shape(len(t), f.options.Shape); !slices.Equal(v.shape, shape) {
		return fmt.Errorf("%s returned %s of shape %v for %s of shape %v", f.flow.address, v.name, v.shape, f.options.StateName, shape)
	}
	copy(dst, v.data)
	for i := 0; f.options.FlipTime && i < len(dst); i++ {
		dst[i] = -dst[i]
	}
	return nil
}
