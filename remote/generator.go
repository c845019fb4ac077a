package remote

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// Names that suggest a velocity.
var velocityNames = strings.Fields("t time times timestep timesteps time_step sigma tau v v_t velocity x_t xt z_t")

// guessGenerator reads a model as a generator if the noise is its only open input, and nothing suggests a velocity.
func (c *Client) guessGenerator(m metadata) {
	o := &c.options
	open := slices.DeleteFunc(slices.Clone(m.Inputs), func(in tensorHeader) bool {
		return in.Datatype == "BYTES" || slices.ContainsFunc(o.Given, func(g flow.Input) bool { return g.Name == in.Name })
	})
	suspect := func(t tensorHeader) bool { return slices.Contains(velocityNames, strings.ToLower(t.Name)) }
	if c.named || len(open) != 1 || len(m.Outputs) != 1 || slices.ContainsFunc(slices.Concat(m.Inputs, m.Outputs), suspect) {
		return
	}
	in, out := open[0].Shape, m.Outputs[0].Shape
	if len(in) > 1 && len(in) == len(out) && (in[1] < 0 || out[1] < 0 || in[1] == out[1]+1) { // The time may be joined to the state.
		return
	}
	o.Generator, o.StateName, o.OutputName = true, open[0].Name, m.Outputs[0].Name
}

// shapeSample finds the shape of one sample: from the metadata, or else by asking for one.
func (c *Client) shapeSample(ctx context.Context, m metadata) error {
	out, _ := named(m.Outputs, c.options.OutputName)
	shape := out.Shape
	if len(shape) < 2 || product(shape[1:]) == 0 || !c.flow.batchAxis {
		answer, err := field{Client: c}.request(ctx, make([]float32, c.dim), nil, nil, limit.SetValues)
		if err != nil {
			return err
		}
		shape = answer.shape
	}
	if c.flow.batchAxis && len(shape) > 0 {
		shape = shape[1:]
	}
	if c.sample = shape; len(shape) == 0 {
		c.sample = []int{1}
	}
	if err := limit.Range("the size of a sample", product(c.sample), 1, limit.SetValues); err != nil {
		return err
	}
	c.flow.lower(max(1, (4<<20)/int(product(c.sample))))
	return nil
}

func (f field) generator() *flow.Generator {
	dim := int(product(f.sample))
	return &flow.Generator{NoiseDim: f.dim, Dim: dim, Generate: func(ctx context.Context, x []float32, in flow.Batch) error {
		return f.inBatches(ctx, f.flow, len(x)/dim, func(ctx context.Context, from, to int) error {
			rows := max(to-from, f.flow.fixedRows)
			out, err := f.request(ctx, in.Noise[from*f.dim:to*f.dim], nil, within(in.Conditions, from, to), rows*dim)
			if err != nil {
				return err
			}
			if want := f.flow.shape(to-from, f.sample); !slices.Equal(squeezed(out.shape), squeezed(want)) {
				return fmt.Errorf("%s returned %s of shape %v in place of %v", f.flow.address, out.name, out.shape, want)
			}
			copy(x[from*dim:to*dim], out.data)
			return nil
		})
	}}
}

// within returns the conditions of a range of rows.
func within(conditions []int, from, to int) []int {
	if conditions == nil {
		return nil
	}
	return conditions[from:to]
}
