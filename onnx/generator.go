package onnx

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/beside"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/vector"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

const generatorCure = "if it turns noise into a sample, say so with --tensor-names NOISE,OUTPUT"

// guessGenerator reads a network with no time as a generator, unless a name suggests a velocity.
func (r *roles) guessGenerator() error {
	if slices.ContainsFunc(r.inputs, usual(timeNames)) || usual([]string{"v", "v_t", "velocity"})(r.output) ||
		usual([]string{"x_t", "xt", "z_t"})(r.state) {
		return errors.New("no input looks like the time, one number for each row: export a forward(x, t), or " +
			namesCure + "; " + generatorCure)
	}
	r.generator, r.guessed = true, true
	return nil
}

// shapeSample notes the shape of one sample, from the traced output for a batch of noises of some shape.
func (l *layout) shapeSample(out *trace.Tensor, noise []int, batch int) {
	shape := out.Shape
	switch {
	case !l.unbatched && len(shape) > 0 && shape[0] == batch:
		shape = shape[1:]
	case batch > 1 || out.Size() == 0:
		trace.Failf("its output has the shape %v for a batch of %d; put the batch on its first axis", shape, batch)
	}
	if l.guessed && len(noise) > 1 && len(out.Shape) == len(noise) && noise[1] == out.Shape[1]+1 && slices.Equal(noise[2:], out.Shape[2:]) {
		trace.Failf("its input is wider than its output by one, which may be a time: if so, use --tensor-names %[1]s,%[1]s:last,%s; %s",
			l.state.Name, l.output.Name, generatorCure)
	}
	if l.sample = slices.Clone(shape); len(shape) == 0 {
		l.sample = []int{1}
	}
}

// generatorOf returns the generator of a network without a time. The graph of f.Wide takes a row of noise to its sample.
func generatorOf(f beside.Field, noiseShape []int) *flow.Generator {
	g, pull := &flow.Generator{NoiseDim: f.In, Dim: f.Out}, f.Pullback()
	if len(noiseShape) > 1 {
		g.NoiseShape = slices.Clone(noiseShape)
	}
	g.Generate = func(ctx context.Context, x []float32, in flow.Batch) error {
		return f.Velocity(flow.WithConditions(ctx, in.Conditions), x, in.Noise, make([]float32, len(x)/f.Out))
	}
	g.Gradient = func(ctx context.Context, dz []float32, in flow.Batch, outer func(x []float32) ([]float32, error)) error {
		x, err := g.Run(ctx, in)
		if err != nil {
			return err
		}
		dx, err := vector.GradientAt(outer, x)
		if err != nil {
			return err
		}
		if err := pull(flow.WithConditions(ctx, in.Conditions), dz, dx, in.Noise, make([]float32, len(x)/f.Out)); err != nil {
			return fmt.Errorf("the generator's gradient: %w", err)
		}
		if i := kernel.FirstNotFinite(dz); i >= 0 {
			return fmt.Errorf("the generator's gradient is %v for row %d: %w", dz[i], i/f.In, flow.ErrNotFinite)
		}
		return nil
	}
	return g
}
