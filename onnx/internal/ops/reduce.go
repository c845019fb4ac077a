package ops

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

// A reduction takes x and some of its axes, and leaves those at length 1.
type reduction func(x *tensor, axes []bool) *tensor

func init() {
	register(map[string]op{
		"ReduceSum": reducing(sum), "ReduceMean": reducing(mean), "ReduceProd": reducing(product),
		"ReduceMax": reducing(greatest), "ReduceMin": reducing(least), "ReduceLogSumExp": reducing(logSumExp),

		"ReduceSumSquare": reducing(sumOfSquares),
		"ReduceL1":        reducing(func(x *tensor, axes []bool) *tensor { return sum(x.Map("Abs", math.Abs, (*node).Abs), axes) }),
		"ReduceL2":        reducing(func(x *tensor, axes []bool) *tensor { return root(sumOfSquares(x, axes)) }),
		"ReduceLogSum":    reducing(func(x *tensor, axes []bool) *tensor { return logarithm(sum(x, axes)) }),

		"GlobalAveragePool": {lower: func(c *call) *tensor { return mean(c.in(0), from(c.in(0), 2)) }},
		"GlobalMaxPool":     {lower: func(c *call) *tensor { return greatest(c.in(0), from(c.in(0), 2)) }},

		"ArgMax": locating(greatest), "ArgMin": locating(least),
		"CumSum": {lower: cumSum, attributes: "exclusive reverse"},
	})
}

func root(x *tensor) *tensor      { return x.Map("Sqrt", math.Sqrt, (*node).Sqrt) }
func logarithm(x *tensor) *tensor { return x.Map("Log", math.Log, (*node).Log) }

// from marks the axes of x from one on.
func from(x *tensor, first int) []bool { return marked(x, trace.Count(first, x.Rank())) }

func reducing(r reduction) op {
	return op{attributes: "axes keepdims noop_with_empty_axes", lower: func(c *call) *tensor {
		x, list := c.in(0), c.ints("axes", c.list(1)...)
		axes := marked(x, list)
		if len(list) == 0 && !c.flag("noop_with_empty_axes") {
			axes = from(x, 0)
		}
		return c.keep(r(x, axes), axes)
	}}
}

// keep drops the axes that were reduced, if the node asks for that.
func (c *call) keep(x *tensor, axes []bool) *tensor {
	for axis, reduced := range slices.Backward(axes) {
		if reduced && c.int("keepdims", 1) == 0 {
			x = x.Reshape(x.With(axis)...)
		}
	}
	return x
}

// reduce combines the elements along each run of adjacent axes by a rule, whose result for no elements is empty.
// fast, if there is one, does the same to floats along an axis of a node.
func reduce(x *tensor, axes []bool, r trace.Rule, empty float64, fast func(n *node, axis int) *node) *tensor {
	for end := len(axes); end > 0; end-- {
		start, shape := end, slices.Clone(x.Shape)
		for ; start > 0 && axes[start-1]; start-- {
			shape[start-1] = 1
		}
		block := x.Reshape(trace.Size(x.Shape[:start]), trace.Size(x.Shape[start:end]), trace.Size(x.Shape[end:]))
		switch length := block.Shape[1]; {
		case length == 0:
			x = x.Scalar(empty).Broadcast(shape...)
		case length > 1 && fast != nil && (x.Type.IsFloat() || !x.Constant()):
			build := func(in []*node) *node { return fast(in[0], 2) }
			x = trace.Apply(trace.Op{Name: "Reduce", Shape: shape, Build: build, Work: float64(x.Size())}, block)
		default:
			x = halve(block, r).Reshape(shape...)
		}
		end = start // The axis before it stays.
	}
	return x
}

// halve combines the two halves of axis 1, until one position is left.
func halve(x *tensor, r trace.Rule) *tensor {
	for length := x.Shape[1]; length > 1; length = x.Shape[1] {
		half := length / 2
		x = trace.Concat(1, r.Of(x.Slice(1, 0, half), x.Slice(1, half, 2*half)), x.Slice(1, 2*half, length))
	}
	return x
}

func sum(x *tensor, axes []bool) *tensor     { return reduce(x, axes, add, 0, (*node).Sum) }
func product(x *tensor, axes []bool) *tensor { return reduce(x, axes, mul, 1, nil) }

func sumOfSquares(x *tensor, axes []bool) *tensor { return sum(mul.Of(x, x), axes) }

func mean(x *tensor, axes []bool) *tensor {
	total := sum(x, axes)
	return divide(total, x.Scalar(float64(x.Size()/max(total.Size(), 1))))
}

func greatest(x *tensor, axes []bool) *tensor {
	if x.Type == onnxfile.Bool {
		return reduce(x, axes, maximum, 0, (*node).Max)
	}
	return reduce(x, axes, maximum, math.Inf(-1), (*node).Max)
}

func least(x *tensor, axes []bool) *tensor {
	return reduce(x, axes, minimum, math.Inf(1), func(n *node, axis int) *node { return n.Neg().Max(axis).Neg() })
}

// logSumExp is m + log Σ exp(x − m), where m is the greatest x unless that is infinite.
func logSumExp(x *tensor, axes []bool) *tensor {
	m := flat("Finite", func(v float64) float64 {
		if math.IsInf(v, 0) {
			return 0
		}
		return v
	})(greatest(x, axes))
	return add.Of(m, logarithm(sum(sub.Of(x, m).Map("Exp", math.Exp, (*node).Exp), axes)))
}

// locating returns the op that finds where an extreme is.
func locating(extreme reduction) op {
	return op{attributes: "axis keepdims select_last_index", lower: func(c *call) *tensor {
		x, axis := c.in(0), c.int("axis", 0)
		axes, positions := marked(x, []int{axis}), c.positions(x, axis)
		found := equal.Of(x, extreme(x, axes))
		if c.flag("select_last_index") {
			return c.keep(greatest(trace.Where(found, positions, positions.Scalar(0)), axes), axes)
		}
		return c.keep(least(trace.Where(found, positions, positions.Scalar(float64(x.Dim(axis)-1))), axes), axes)
	}}
}

func cumSum(c *call) *tensor {
	x := c.in(0)
	axis := x.Axis(int(c.number(1, 0)))
	if c.flag("reverse") {
		x = c.flip(x, axis)
	}
	if c.flag("exclusive") {
		x = surround(x, axis, 1, 0, x.Scalar(0)).Slice(axis, 0, x.Shape[axis])
	}
	x = x.Map("CumSum", nil, func(n *node) *node { return n.CumSum(axis + 1) })
	if c.flag("reverse") {
		x = c.flip(x, axis)
	}
	return x
}
