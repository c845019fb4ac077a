// Package sriw takes a model to varied samples and an honest estimate, in memory. Most programs need no other package.
//
//	m, err := sriw.Open(ctx, "fashion", sriw.ModelOptions{Condition: "sneaker"})
//	drawn, err := sriw.Sample(ctx, m, sriw.Options{Pool: 32, Sets: 20})
//	answer, err := drawn.Estimate(ctx, `prob("sneaker")`)
//
// A model is anything that the command's --model takes, a velocity, or a generator: any map from noise to a sample.
package sriw

import (
	"context"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/model"
)

type (
	// Model is a flow or a generator, with its units and its default settings.
	Model = model.Model
	// ModelOptions says what a model is to make, and how to read one that sriw did not train.
	ModelOptions = model.Options
)

// Open returns the model with a name: a built-in one, a file, or the address of a server.
func Open(ctx context.Context, name string, o ModelOptions) (*Model, error) {
	return model.Open(ctx, name, o)
}

// FromGenerator returns the model whose samples a generator makes.
func FromGenerator(g flow.Generator) *Model {
	return &Model{Model: flow.Model{Name: "the generator", Generator: &g}}
}

// FromFunc returns the model in which f turns noiseDim numbers z from N(0, I) into a sample x of dim numbers.
// Several goroutines may call f at once.
func FromFunc(noiseDim, dim int, f func(x, z []float32)) *Model {
	return FromGenerator(flow.EachRow(noiseDim, dim, f))
}

// FromField returns the model that follows a velocity on the rectified path, from noise at t = 0 to data at t = 1.
func FromField(f flow.Field) *Model { return &Model{Model: flow.Model{Name: "the field", Field: f}} }
