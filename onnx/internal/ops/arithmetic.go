package ops

import (
	"math"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

type number interface{ int64 | float64 }

func plus[T number](a, b T) T    { return a + b }
func minus[T number](a, b T) T   { return a - b }
func times[T number](a, b T) T   { return a * b }
func over[T number](a, b T) T    { return a / b }
func larger[T number](a, b T) T  { return max(a, b) }
func smaller[T number](a, b T) T { return min(a, b) }
func same[T number](a, b T) T    { return truth[T](a == b) }
func above[T number](a, b T) T   { return truth[T](a > b) }
func atLeast[T number](a, b T) T { return truth[T](a >= b) }

func truth[T number](holds bool) T {
	if holds {
		return 1
	}
	return 0
}

var (
	add     = trace.Rule{Name: "Add", Int: plus[int64], Float: plus[float64], Node: (*node).Add}
	sub     = trace.Rule{Name: "Sub", Int: minus[int64], Float: minus[float64], Node: (*node).Sub}
	mul     = trace.Rule{Name: "Mul", Int: times[int64], Float: times[float64], Node: (*node).Mul}
	div     = trace.Rule{Name: "Div", Int: over[int64], Float: over[float64], Node: (*node).Div}
	maximum = trace.Rule{Name: "Max", Int: larger[int64], Float: larger[float64], Node: (*node).Maximum}
	minimum = trace.Rule{Name: "Min", Int: smaller[int64], Float: smaller[float64], Node: (*node).Minimum}

	equal          = trace.Rule{Name: "Equal", Int: same[int64], Float: same[float64], Node: (*node).Equal, Test: true}
	greater        = trace.Rule{Name: "Greater", Int: above[int64], Float: above[float64], Node: (*node).Greater, Test: true}
	greaterOrEqual = trace.Rule{
		Name: "AtLeast", Int: atLeast[int64], Float: atLeast[float64], Node: (*node).GreaterOrEqual, Test: true,
	}

	// remainder has the sign of a, and modulus that of b.
	remainder = trace.Rule{
		Name: "Remainder", Int: func(a, b int64) int64 { return a % b }, Float: math.Mod,
		Node: func(a, b *node) *node { return leftOver(a, b, math.Mod, math.Trunc) },
	}
	modulus = trace.Rule{
		Name: "Mod", Int: func(a, b int64) int64 { return withSign(a%b, b) },
		Float: floatModulus,
		Node:  func(a, b *node) *node { return leftOver(a, b, floatModulus, math.Floor) },
	}
	power = trace.Rule{Name: "Pow", Int: wholePower, Float: math.Pow, Node: anyPower}
)

func init() {
	register(map[string]op{
		"Add": {lower: func(c *call) *tensor { return fusedAdd(c.in(0), c.in(1)) }},
		"Mul": {lower: func(c *call) *tensor { return fusedMul(c.in(0), c.in(1)) }},
		"Sub": chain(sub), "Sum": chain(add), "Max": chain(maximum), "Min": chain(minimum),
		"And": chain(minimum), "Or": chain(maximum), "Greater": chain(greater), "GreaterOrEqual": chain(greaterOrEqual),

		"Div":         {lower: func(c *call) *tensor { return divide(c.in(0), c.in(1)) }},
		"Mean":        {lower: func(c *call) *tensor { return scaled(chain(add).lower(c), 1/float64(len(c.inputs))) }},
		"Less":        {lower: func(c *call) *tensor { return greater.Of(c.in(1), c.in(0)) }},
		"LessOrEqual": {lower: func(c *call) *tensor { return greaterOrEqual.Of(c.in(1), c.in(0)) }},
		"Not":         {lower: func(c *call) *tensor { return not(c.in(0)) }},
		"Xor":         {lower: func(c *call) *tensor { return not(equal.Of(c.in(0), c.in(1))) }},
		"Where":       {lower: func(c *call) *tensor { return trace.Where(c.in(0), c.in(1), c.in(2)) }},
		"IsNaN":       {lower: func(c *call) *tensor { return not(equal.Of(c.in(0), c.in(0))) }},
		"IsInf":       {lower: isInf, attributes: "detect_negative detect_positive"},
		"Equal":       {lower: equals},
		"Mod":         {lower: mod, attributes: "fmod"},
		"Pow":         {lower: pow},
		"Clip":        {lower: clip},
	})
}

// chain returns the op that applies a rule from left to right.
func chain(r trace.Rule) op {
	return op{lower: func(c *call) *tensor {
		out := c.in(0)
		for _, x := range c.all()[1:] {
			out = r.Of(out, x)
		}
		return out
	}}
}

func not(x *tensor) *tensor { return equal.Of(x, x.Scalar(0)) }

func negative(x *tensor) *tensor {
	if !x.Type.IsFloat() {
		return sub.Of(x.Scalar(0), x)
	}
	return x.Map("Neg", func(v float64) float64 { return -v }, (*node).Neg)
}

func scaled(x *tensor, factor float64) *tensor {
	if factor == 1 {
		return x
	}
	return x.Map("Scale", func(v float64) float64 { return factor * v }, func(n *node) *node { return n.Scale(factor) })
}

func divide(a, b *tensor) *tensor {
	if b.All(1) {
		return a.Broadcast(trace.Common(a.Shape, b.Shape)...)
	}
	ratio := div.Of(a, b)
	if a.Type.IsFloat() || ratio.Constant() {
		return ratio
	}
	return flat("Trunc", math.Trunc)(ratio)
}

func equals(c *call) *tensor {
	a, b := c.in(0), c.in(1)
	checkOneHot(a, b)
	checkOneHot(b, a)
	return equal.Of(a, b)
}

func isInf(c *call) *tensor {
	x := c.in(0)
	out := x.Scalar(0).Cast(onnxfile.Bool).Broadcast(x.Shape...)
	if c.int("detect_positive", 1) != 0 {
		out = equal.Of(x, x.Scalar(math.Inf(1)))
	}
	if c.int("detect_negative", 1) != 0 {
		out = maximum.Of(out, equal.Of(x, x.Scalar(math.Inf(-1))))
	}
	return out
}

func mod(c *call) *tensor {
	if c.flag("fmod") {
		return remainder.Of(c.in(0), c.in(1))
	}
	return modulus.Of(c.in(0), c.in(1))
}

func floatModulus(a, b float64) float64 { return withSign(math.Mod(a, b), b) }

// leftOver returns rest(a, b), which is a − round(a/b)·b without the rounding errors.
func leftOver(a, b *node, rest func(a, b float64) float64, round func(float64) float64) *node {
	shape := trace.Common(a.Shape(), b.Shape())
	a, b = a.Broadcast(shape...), b.Broadcast(shape...)
	forward := func(out []float32, in [][]float32) {
		for i := range out {
			out[i] = float32(rest(float64(in[0][i]), float64(in[1][i])))
		}
	}
	return graph.Fuse("Mod", forward, func(in []*node) *node {
		return in[0].Sub(in[0].Div(in[1]).Tabulate(round).Mul(in[1]))
	}, a, b)
}

func withSign[T number](rest, b T) T {
	if rest != 0 && (rest < 0) != (b < 0) {
		return rest + b
	}
	return rest
}

func pow(c *call) *tensor {
	x, y := c.in(0), c.in(1)
	if x.Constant() || !y.Constant() || y.Size() != 1 {
		out := power.Of(x, y)
		if !x.Type.IsFloat() && !out.Constant() { // The logarithm leaves a whole power a little short.
			return flat("Trunc", func(v float64) float64 { return math.Trunc(v * (1 + 1e-6)) })(out)
		}
		return out
	}
	p := y.At(0)
	return x.Ranked(max(x.Rank(), y.Rank())).Map("Pow", nil, func(n *node) *node { return n.Pow(p) })
}

func wholePower(base, exponent int64) int64 {
	if exponent < 0 {
		return int64(math.Pow(float64(base), float64(exponent)))
	}
	out := int64(1)
	for ; exponent > 0; base, exponent = base*base, exponent/2 {
		if exponent%2 == 1 {
			out *= base
		}
	}
	return out
}

// anyPower is xʸ = exp(y·log|x|), times (−1)ʸ where x < 0. At x = 0 it is 0ʸ, held constant.
func anyPower(x, y *node) *node {
	zero, one := x.Graph().Full(0, 1), x.Graph().Full(1, 1)
	vanishes := x.Equal(zero)
	size := graph.Where(vanishes, one, x.Abs()).Log().Mul(y).Exp()
	sign := graph.Where(zero.Greater(x), y.Tabulate(func(p float64) float64 { return math.Pow(-1, p) }), one)
	return graph.Where(vanishes, y.Tabulate(func(p float64) float64 { return math.Pow(0, p) }), size.Mul(sign))
}

func clip(c *call) *tensor {
	x := c.in(0)
	if low := c.optional(1); low != nil {
		x = maximum.Of(x, low.Reshape())
	}
	if high := c.optional(2); high != nil {
		x = minimum.Of(x, high.Reshape())
	}
	return x
}
