// Package trace records arithmetic on tensors of known shapes, to be replayed as a graph.
//
// What depends only on constants is computed at once, and exactly if it is on integers. The rest becomes steps.
// A replay maps the steps over one more axis, which leads every node and which no Tensor shows. So the rows
// along it cannot mix, and a step that reads only short inputs, such as the times, stays as short as they are.
//
// Methods return no error: a mistake ends the work, and Catch reports it.
package trace

import (
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// Trace makes tensors, and holds their making to the limits.
type Trace struct {
	allowed, folded int
	foldWork        float64
	steps           int
}

// New returns a trace for a network with some number of weights, each of which may be rearranged a few times.
func New(weights int) *Trace { return &Trace{allowed: limit.ONNXFolded + 4*weights} }

// Tensor is a constant, the result of a step, or a sequence of tensors. It may have no axes, or no elements.
type Tensor struct {
	Shape []int
	Type  onnxfile.Type
	// A constant has Floats or Ints, as its type says. A step computes in float32 whatever its type.
	Floats []float32
	Ints   []int64
	// Items is not nil for a sequence.
	Items []*Tensor
	// Given names the condition of which this is a mere copy, if any.
	Given string

	trace *Trace
	step  *step
}

// Build makes the node of a step. Each input has the hidden axis, at the length of the longest or at 1.
// The result has that axis too, and after it any shape of the right size.
type Build func(in []*graph.Node) *graph.Node

// Op describes a step.
type Op struct {
	// Name lets Made find the step.
	Name  string
	Shape []int
	Build Build
	// Work counts multiplications and Scratch intermediate values, beyond one for each element of the result.
	Work, Scratch float64
	// Detail is what a later step must know to take this one's place.
	Detail any

	// moves, if the step only picks elements, turns the steps of its input's axes into the result's offset and steps.
	moves func(steps []int) (offset int, moved []int)
}

type step struct {
	Op
	order  int
	inputs []*Tensor
	perRow bool
}

type failure struct{ error }

// Failf ends the work with an error.
func Failf(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

// Misfit is an error about shapes that do not go together, as they may not at another batch than the export's.
type Misfit struct{ error }

func misfitf(format string, args ...any) { panic(failure{Misfit{fmt.Errorf(format, args...)}}) }

// Catch calls f, and returns the error that ended it. An op that trips over arguments against the standard is one too.
func Catch(f func()) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			err = r.error
		default:
			err = fmt.Errorf("its arguments do not fit together (%v)", r)
		}
	}()
	f()
	return nil
}

// Size returns the number of elements in a shape, which it holds to the limits.
func Size(shape []int) int {
	if len(shape) > limit.ArrayAxes {
		Failf("a tensor has more than the limit of %d axes", limit.ArrayAxes)
	}
	size := 1
	for _, length := range shape {
		if length < 0 {
			Failf("the shape %v has a negative length", shape)
		}
		if length > limit.ONNXWeights/size {
			Failf("%w", memory.Exceeded("the shape %v passes the limit of %d numbers", shape, limit.ONNXWeights))
		}
		size *= max(length, 1)
	}
	if slices.Contains(shape, 0) {
		return 0
	}
	return size
}

// Spend counts numbers that are about to be computed at import.
func (tr *Trace) Spend(numbers int) {
	if tr.folded += numbers; tr.folded > tr.allowed {
		Failf("%w", memory.Exceeded("its constants pass the limit of %d numbers", tr.allowed))
	}
}

// Input returns a tensor that each replay supplies.
func (tr *Trace) Input(t onnxfile.Type, shape ...int) *Tensor {
	Size(shape)
	return tr.record(Op{Name: "Input", Shape: shape}, t, nil)
}

func (tr *Trace) record(o Op, t onnxfile.Type, inputs []*Tensor) *Tensor {
	if tr.steps++; tr.steps > limit.ONNXNodes {
		Failf("it takes more than the limit of %d steps", limit.ONNXNodes)
	}
	perRow := tr.steps == 1 || slices.ContainsFunc(inputs, (*Tensor).PerRow)
	return &Tensor{Shape: o.Shape, Type: t, trace: tr, step: &step{o, tr.steps, inputs, perRow}}
}

// Apply returns the result of an op, in the type of its first input.
func Apply(o Op, inputs ...*Tensor) *Tensor { return apply(o, inputs[0].Type, inputs) }

func apply(o Op, t onnxfile.Type, inputs []*Tensor) *Tensor {
	tr := inputs[0].trace
	if Size(o.Shape) == 0 {
		return tr.Zeros(t, o.Shape...)
	}
	inputs = slices.Clone(inputs)
	for i, in := range inputs {
		if in.Size() == 0 {
			Failf("%s reads an empty tensor", o.Name)
		}
		if in.Constant() {
			inputs[i] = in.Cast(onnxfile.Float32)
		}
	}
	if slices.ContainsFunc(inputs, func(in *Tensor) bool { return !in.Constant() }) {
		return tr.record(o, t, inputs)
	}
	return tr.fold(o, t, inputs)
}

// fold runs an op on constants.
func (tr *Trace) fold(o Op, t onnxfile.Type, inputs []*Tensor) *Tensor {
	const perProgram = 1000 // Compiling takes about as long as this many numbers do.
	tr.Spend(Size(o.Shape) + perProgram)
	if tr.foldWork += o.Work; tr.foldWork > limit.ONNXWork {
		Failf("its constants take more than the limit of %.3g multiplications", limit.ONNXWork)
	}
	program, err := graph.Compile(func(g *graph.Graph) []*graph.Node {
		return []*graph.Node{(&step{Op: o, inputs: inputs}).node(g.Bind, nil)}
	})
	if err != nil {
		Failf("%w", err)
	}
	out, err := program.Run()
	if err != nil {
		Failf("%w", err)
	}
	inexact := func(x float32) bool { return !(max(x, -x) < 1<<24) }
	if !t.IsFloat() && slices.ContainsFunc(out[0], inexact) {
		Failf("%s of such large integers would not be exact", o.Name)
	}
	return tr.Floats(slices.Clone(out[0]), o.Shape...).Cast(t)
}

// Made returns the inputs of the step that made x, if it has the name and x's shape, and otherwise nil.
func (x *Tensor) Made(name string) []*Tensor {
	if x.step == nil || x.step.Name != name || !slices.Equal(x.step.Shape, x.Shape) {
		return nil
	}
	return x.step.inputs
}

// Detail returns the detail and the inputs of the step that made x's elements, in whatever shape.
func (x *Tensor) Detail() (any, []*Tensor) {
	if x.step == nil {
		return nil, nil
	}
	return x.step.Detail, x.step.inputs
}

// PerRow reports whether x depends on the trace's first input, the state. Other steps run once for many rows.
func (x *Tensor) PerRow() bool { return x.step != nil && x.step.perRow }

// Is reports whether two tensors are the result of one step, in one shape.
func (x *Tensor) Is(y *Tensor) bool {
	return x.step != nil && x.step == y.step && slices.Equal(x.Shape, y.Shape)
}
