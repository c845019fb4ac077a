package trace

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
)

// Floats returns a constant of float32, which keeps the values.
func (tr *Trace) Floats(values []float32, shape ...int) *Tensor {
	return (&Tensor{Shape: []int{len(values)}, Type: onnxfile.Float32, Floats: values, trace: tr}).Reshape(shape...)
}

// Ints returns a constant of int64, which keeps the values.
func (tr *Trace) Ints(values []int64, shape ...int) *Tensor {
	return (&Tensor{Shape: []int{len(values)}, Type: onnxfile.Int64, Ints: values, trace: tr}).Reshape(shape...)
}

// Zeros returns a new constant, which the caller may fill in.
func (tr *Trace) Zeros(t onnxfile.Type, shape ...int) *Tensor {
	size := Size(shape)
	tr.Spend(size)
	x := &Tensor{Shape: shape, Type: t, trace: tr}
	if t.IsFloat() {
		x.Floats = make([]float32, size)
	} else {
		x.Ints = make([]int64, size)
	}
	return x
}

// Read returns the constant that a file holds.
func (tr *Trace) Read(stored *onnxfile.Tensor) *Tensor {
	x := &Tensor{Shape: stored.Shape, Type: stored.Type, trace: tr}
	tr.Spend(x.Size())
	var err error
	if x.Type.IsFloat() {
		x.Floats, err = stored.Floats()
	} else {
		x.Ints, err = stored.Ints()
	}
	if err != nil {
		Failf("%w", Unreadable{err})
	}
	return x
}

// Unreadable is an error of the file, whichever op came upon it.
type Unreadable struct{ error }

// Sequence returns a list of tensors as one value.
func Sequence(items ...*Tensor) *Tensor { return &Tensor{Items: append([]*Tensor{}, items...)} }

// Scalar returns a constant with no axes, of x's type.
func (x *Tensor) Scalar(value float64) *Tensor {
	out := x.trace.Zeros(x.Type)
	out.Set(0, value)
	return out
}

// Constant reports whether x's values are known.
func (x *Tensor) Constant() bool { return x.step == nil }

// All reports whether x is a constant with one value throughout.
func (x *Tensor) All(value float64) bool {
	if !x.Constant() {
		return false
	}
	for i := range x.Size() {
		if x.At(i) != value {
			return false
		}
	}
	return true
}

// At returns an element of a constant.
func (x *Tensor) At(i int) float64 {
	if x.Type.IsFloat() {
		return float64(x.Floats[i])
	}
	return float64(x.Ints[i])
}

// Set changes an element of a new constant.
func (x *Tensor) Set(i int, value float64) {
	if x.Type.IsFloat() {
		x.Floats[i] = float32(value)
	} else {
		x.Ints[i] = whole(value, x.Type)
	}
}

// whole converts as Cast does, toward 0. It saturates, since Go leaves an overflow to the processor.
func whole(value float64, t onnxfile.Type) int64 {
	switch {
	case t == onnxfile.Bool && value != 0:
		return 1
	case value >= math.MaxInt64:
		return t.Wrap(math.MaxInt64)
	case !(value > math.MinInt64):
		return t.Wrap(math.MinInt64)
	}
	return t.Wrap(int64(value))
}

// Size returns the number of elements.
func (x *Tensor) Size() int { return Size(x.Shape) }

// Rank returns the number of axes.
func (x *Tensor) Rank() int { return len(x.Shape) }

// Axis checks an axis, and counts it from the first if it is negative.
func (x *Tensor) Axis(axis int) int {
	if axis < -x.Rank() || axis >= x.Rank() {
		Failf("the shape %v has no axis %d", x.Shape, axis)
	}
	return (axis + x.Rank()) % x.Rank()
}

// Dim returns the length of an axis.
func (x *Tensor) Dim(axis int) int { return x.Shape[x.Axis(axis)] }

// With returns x's shape with other lengths in place of one axis.
func (x *Tensor) With(axis int, lengths ...int) []int {
	axis = x.Axis(axis)
	return slices.Concat(x.Shape[:axis], lengths, x.Shape[axis+1:])
}

// Reshape returns the same elements in another shape. One length may be −1, to have it worked out.
func (x *Tensor) Reshape(shape ...int) *Tensor {
	out := *x
	out.Shape = slices.Clone(shape)
	if i := slices.Index(shape, -1); i >= 0 {
		out.Shape[i] = 1
		out.Shape[i] = x.Size() / max(out.Size(), 1)
	}
	if out.Size() != x.Size() {
		misfitf("the shape %v cannot become %v", x.Shape, shape)
	}
	return &out
}

// Ranked puts axes of length 1 before x's, up to a rank.
func (x *Tensor) Ranked(rank int) *Tensor {
	if x.Rank() > rank {
		Failf("the shape %v has more than %d axes", x.Shape, rank)
	}
	return x.Reshape(append(slices.Repeat([]int{1}, rank-x.Rank()), x.Shape...)...)
}

// Cast returns x in another type. Between floats nothing changes, since all are computed in float32.
func (x *Tensor) Cast(t onnxfile.Type) *Tensor {
	if !t.Known() {
		Failf("sriw cannot compute in %v; export the model in float32", t)
	}
	var out *Tensor
	switch {
	case t == x.Type:
		return x
	case t.IsFloat() && (x.Type.IsFloat() || !x.Constant()):
		out = x.Reshape(x.Shape...)
	case !x.Constant():
		out = x.Map("Cast", nil, func(n *graph.Node) *graph.Node {
			return n.Tabulate(func(value float64) float64 { return float64(whole(value, t)) })
		})
	case t.IsFloat() || x.Type.IsFloat():
		out = x.trace.Zeros(t, x.Shape...)
		for i := range x.Size() {
			out.Set(i, x.At(i))
		}
	default:
		out = x.trace.Zeros(t, x.Shape...)
		for i, value := range x.Ints {
			out.Ints[i] = t.Wrap(value)
		}
	}
	out.Type = t
	return out
}
