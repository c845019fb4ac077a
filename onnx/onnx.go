// Package onnx runs a network from an ONNX file as one of our graphs, so it can be sampled and differentiated.
//
//	net, err := onnx.Open(ctx, "unet.onnx", onnx.Options{Given: []flow.Input{{Name: "y", Values: []float64{3}}}})
//	m, err := net.Given(flow.Prompt{})
//
// The field is the network just as it came. Package model applies conventions, such as a reversed time.
// docs/reference/onnx.md lists the ops and the limits.
//
// What depends only on weights, shapes and conditions is computed once, with integers exact in 64 bits.
// Common patterns, such as SiLU, a norm with its scale and shift, and unmasked attention, become one step each.
// A network of up to 2²⁴ weights also keeps a copy of them in the kernels' own order. Its 3×3 convolutions
// may then use Winograd's F(4×4, 3×3), which rounds about ten times as coarsely.
//
// The dynamo exporter may write a batch norm in training mode with its running statistics.
// Such a file is not refused, and runs as in evaluation.
package onnx

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/onnx/internal/ops"
)

// Options says how to read a file. A zero field is found from the file.
type Options struct {
	// TensorNames names the state, the time and the output. A time that is joined
	// to the state along axis 1 of the input NAME is NAME:first or NAME:last.
	// Two names are a generator's noise and sample.
	TensorNames []string
	// Shape is the shape of one state.
	Shape []int
	// Given holds a value for each other input.
	Given []flow.Input
	// Each holds, for each of many conditions, the values of the inputs that differ between them.
	// A row then finds its own by flow.ConditionsOf, or in a generator's Batch.
	Each [][]flow.Input
}

// Network is an imported network under its conditions. It is a flow.Family of one member.
type Network struct {
	// Note says how the inputs were read, unless that was plain.
	Note string
	// WholeTime is set if the network takes the time as an integer, so that any fraction is cut off.
	WholeTime bool
	// Generator is set if the network takes no time, and so turns noise into a sample.
	Generator bool
	// Metadata holds the file's metadata_props.
	Metadata map[string]string

	model flow.Model
}

// Open imports the network in a file, and evaluates it to check that no row depends on another.
func Open(ctx context.Context, path string, o Options) (*Network, error) {
	f, err := onnxfile.Open(path)
	if err != nil {
		return nil, about(path, err)
	}
	defer f.Close()
	n, err := load(ctx, f, o)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, about(path, err)
	}
	n.model.Name = path
	return n, nil
}

func about(path string, err error) error { return fault.Input("cannot use %s: %w", path, oneLine{err}) }

// oneLine keeps the names in a file from breaking an error's line.
type oneLine struct{ error }

func (e oneLine) Error() string { return text.Printable(e.error.Error()) }
func (e oneLine) Unwrap() error { return e.error }

func load(ctx context.Context, f *onnxfile.File, o Options) (*Network, error) {
	if len(o.Each) > 0 {
		o.Given = slices.Concat(o.Given, o.Each[0])
	}
	names, err := tensorNames(f, o)
	if err != nil {
		return nil, err
	}
	output, err := findOutput(f.Graph, names[2])
	if err != nil {
		return nil, err
	}
	if _, err := ops.Check(f, output.Name); err != nil {
		return nil, err
	}
	r, err := findRoles(f.Graph, output, names, o.Given)
	if err != nil {
		return nil, err
	}
	l, err := newLayout(r, o)
	if err != nil {
		return nil, err
	}
	digest, err := f.Digest()
	if err != nil {
		return nil, err
	}
	memory.Hold(4 * f.Weights)
	if err := l.vary(ctx, f, o.Each); err != nil {
		return nil, err
	}
	b, err := choosePlan(ctx, f, l)
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(fmt.Appendf(digest, "%q %q %q %v", r.state.Name, r.timeName(), r.output.Name, l.row))
	m := flow.Model{Shape: l.shape, Fingerprint: fmt.Sprintf("%x", sum)}
	switch {
	case r.generator:
		m.Generator, m.Shape = generatorOf(b.narrow(), l.shape), b.sample
	case l.varied != nil:
		m.Field = b.narrow()
	default:
		m.Field = b.field()
	}
	return &Network{
		Note: r.note, WholeTime: r.timed() && !r.time.Type.IsFloat(), Generator: r.generator, Metadata: f.Metadata, model: m,
	}, nil
}

// Given returns the flow. A file's conditions are its inputs, so the prompt must be empty.
func (n *Network) Given(p flow.Prompt) (flow.Model, error) {
	if p.Condition != "" || p.Guided() || p.Image != nil || p.Mask != nil {
		return flow.Model{}, about(n.model.Name, errors.New(
			"--condition, --guidance, --image and --mask do not apply to an ONNX file: "+
				"set its inputs with --given NAME=VALUE, and export any guidance as a part of the network"))
	}
	m := n.model
	m.Shape = slices.Clone(m.Shape)
	return m, nil
}
