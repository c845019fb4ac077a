package flow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// Generator maps noise from N(0, I) to samples. It is all that pools and tilts need of a model.
// Integrate makes one from a velocity, and EachRow from a plain function.
type Generator struct {
	// NoiseDim is the number of coordinates of one noise, and Dim that of one sample.
	NoiseDim, Dim int
	// NoiseShape is that of one noise if it has several axes, such as [channels, height, width], and is otherwise nil.
	NoiseShape []int
	// Generate writes the sample of each row of noise to the same row of x. It must not keep or
	// change the noise, and no row may depend on another. Several goroutines may call it at once.
	Generate func(ctx context.Context, x []float32, in Batch) error
	// Cost is that of one sample, in evaluations of the model. The default is 1.
	Cost float64
	// Rows is the most rows in one call of Generate, or 0 for no limit.
	Rows int
	// Preview, if set, returns a rough version that takes the same noise to a similar sample for about the
	// given cost, or nil if it has none. A poor preview costs variance, never bias.
	Preview func(cost float64) *Generator
	// Gradient, if set, writes to dz the gradient with respect to each row of noise of some function of its
	// sample. It passes the samples to outer, which returns that function's gradient with respect to them.
	Gradient func(ctx context.Context, dz []float32, in Batch, outer func(x []float32) (dx []float32, err error)) error
}

// Batch is what a generator is asked for.
type Batch struct {
	// Noise has a row for each sample.
	Noise []float32
	// Conditions holds the index of each row's condition, for a model that serves several at once. Nil means the first.
	Conditions []int
	// Name, if set, says what an error is to call a row, such as "sample 3 of set 0".
	Name func(row int) string
}

// EachRow returns the generator that calls f with one noise z at a time, for the sample x.
func EachRow(noiseDim, dim int, f func(x, z []float32)) Generator {
	return Generator{NoiseDim: noiseDim, Dim: dim, Generate: func(ctx context.Context, x []float32, in Batch) error {
		for row := range len(x) / dim {
			f(x[row*dim:][:dim], in.Noise[row*noiseDim:][:noiseDim])
		}
		return ctx.Err()
	}}
}

// Evaluations returns the cost of one sample.
func (g Generator) Evaluations() float64 { return cmp.Or(g.Cost, 1) }

// Cheaper returns the preview for about some cost, or nil if there is none.
func (g Generator) Cheaper(cost float64) *Generator {
	if g.Preview == nil {
		return nil
	}
	return g.Preview(cost)
}

// Check returns an error if the generator lacks a part, or has an impossible size or cost.
func (g Generator) Check() error {
	if g.Generate == nil {
		return fault.Input("the generator has no Generate function")
	}
	return cmp.Or(
		limit.Range("the size of the generator's noise", g.NoiseDim, 1, limit.SetValues),
		limit.Range("the size of the generator's samples", g.Dim, 1, limit.SetValues),
		limit.Range("the generator's limit on rows", g.Rows, 0, math.MaxInt),
		limit.Range("the generator's cost", g.Cost, 0, math.MaxFloat32),
	)
}

// Run returns the samples of a batch. A sample that is not finite is an error, and the others come with it.
func (g Generator) Run(ctx context.Context, in Batch) ([]float32, error) {
	x := make([]float32, len(in.Noise)/g.NoiseDim*g.Dim)
	if err := g.Generate(ctx, x, in); err != nil {
		return nil, err
	}
	return x, in.finite("the generator", x, g.Dim)
}

// finite returns an error that names the first row of values that is not finite, if there is one.
func (in Batch) finite(source string, values []float32, dim int) error {
	i := kernel.FirstNotFinite(values)
	if i < 0 {
		return nil
	}
	name := fmt.Sprint("row ", i/dim)
	if in.Name != nil {
		name = in.Name(i / dim)
	}
	return notFinite(fmt.Sprintf("%s gave %v for %s", source, values[i], name))
}

// ErrNotFinite is, for errors.Is, the error of a generator that gave NaN or an infinity.
var ErrNotFinite = errors.New("a sample is not finite")

type notFinite string

func (e notFinite) Error() string { return string(e) }
func (notFinite) Unwrap() error   { return ErrNotFinite }
