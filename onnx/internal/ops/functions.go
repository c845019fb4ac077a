package ops

import (
	"math"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

func init() {
	for _, f := range []struct {
		name  string
		exact func(float64) float64
		node  func(*node) *node
	}{
		{"Abs", math.Abs, (*node).Abs},
		{"Sqrt", math.Sqrt, (*node).Sqrt},
		{"Reciprocal", func(x float64) float64 { return 1 / x }, (*node).Reciprocal},
		{"Exp", math.Exp, (*node).Exp},
		{"Log", math.Log, (*node).Log},
		{"Erf", math.Erf, (*node).Erf},
		{"Sin", math.Sin, (*node).Sin},
		{"Cos", math.Cos, (*node).Cos},
		{"Tan", math.Tan, func(x *node) *node { return x.Sin().Div(x.Cos()) }},
		{"Atan", math.Atan, arctangent},
		{"Asin", math.Asin, func(x *node) *node { return x.Map(math.Asin, arcsineSlope) }},
		{"Acos", math.Acos, func(x *node) *node {
			return x.Map(math.Acos, func(x, y *node) *node { return arcsineSlope(x, y).Neg() })
		}},
		{"Tanh", math.Tanh, (*node).Tanh},
		{"Cosh", math.Cosh, cosh},
		{"Sinh", math.Sinh, func(x *node) *node { return x.Tanh().Mul(cosh(x)) }},
		{"Relu", func(x float64) float64 { return max(x, 0) }, func(x *node) *node { return x.AtLeast(0) }},
		{"Sigmoid", nil, (*node).Sigmoid},
		{"Softplus", nil, (*node).Softplus},
		{"Softsign", nil, func(x *node) *node { return x.Div(x.Abs().Affine(1, 1)) }},
		{"Mish", nil, (*node).Mish},
		{"HardSwish", nil, func(x *node) *node { return x.Mul(x.Affine(1.0/6, 0.5).AtLeast(0).AtMost(1)) }},
	} {
		table[f.name] = op{lower: func(c *call) *tensor { return c.in(0).Map(f.name, f.exact, f.node) }}
	}
	steps := map[string]func(float64) float64{"Floor": math.Floor, "Ceil": math.Ceil, "Round": math.RoundToEven, "Sign": sign}
	for name, f := range steps {
		table[name] = op{lower: func(c *call) *tensor { return flat(name, f)(c.in(0)) }}
	}
	register(map[string]op{
		"Neg":    {lower: func(c *call) *tensor { return negative(c.in(0)) }},
		"Gelu":   {lower: gelu, attributes: "approximate=none|tanh"},
		"Selu":   {lower: selu, attributes: "alpha gamma"},
		"PRelu":  {lower: prelu},
		"SwiGLU": {lower: func(c *call) *tensor { return mul.Of(withAlpha(1, swish).lower(c), c.in(1)) }, attributes: "alpha"},

		"HardSigmoid": {lower: hardSigmoid, attributes: "alpha beta"},
		"LeakyRelu":   withAlpha(0.01, (*node).LeakyReLU),
		"Elu":         withAlpha(1, (*node).ELU),
		"Celu":        withAlpha(1, func(x *node, alpha float64) *node { return x.Scale(1 / alpha).ELU(1).Scale(alpha) }),
		"Swish":       withAlpha(1, swish),
	})
}

// flat returns a function that is constant in pieces, so that no gradient passes.
func flat(name string, f func(float64) float64) func(*tensor) *tensor {
	return func(x *tensor) *tensor { return x.Map(name, f, func(n *node) *node { return n.Tabulate(f) }) }
}

func withAlpha(usual float64, f func(x *node, alpha float64) *node) op {
	return op{attributes: "alpha", lower: func(c *call) *tensor {
		alpha := c.float("alpha", usual)
		return c.in(0).Map("Activation", nil, func(x *node) *node { return f(x, alpha) })
	}}
}

func sign(x float64) float64 {
	if x > 0 || x < 0 {
		return math.Copysign(1, x)
	}
	return x
}

func cosh(x *node) *node { return x.Exp().Add(x.Neg().Exp()).Scale(0.5) }

// arcsineSlope is 1/√(1 − x²), factored to keep its precision near ±1.
func arcsineSlope(x, _ *node) *node { return x.Affine(-1, 1).Mul(x.Affine(1, 1)).Pow(-0.5) }

// arctangent is y + u, where y = atan x is held constant and u = tan(atan x − y) = (x·cos y − sin y)/(cos y + x·sin y).
// u is 0 but for rounding, and since atan u = u − u³/3 + …, it carries the first two derivatives.
func arctangent(x *node) *node {
	x = x.AtLeast(-1e30).AtMost(1e30)
	y := x.Tabulate(math.Atan)
	sin := x.Tabulate(func(v float64) float64 { return v / math.Hypot(1, v) })
	cos := x.Tabulate(func(v float64) float64 { return 1 / math.Hypot(1, v) })
	return y.Add(x.Mul(cos).Sub(sin).Div(cos.Add(x.Mul(sin))))
}

func swish(x *node, alpha float64) *node {
	if alpha == 1 {
		return x.SiLU()
	}
	return x.Mul(x.Scale(alpha).Sigmoid())
}

func gelu(c *call) *tensor {
	if c.text("approximate", "none") == "tanh" {
		return c.in(0).Map("TanhGELU", nil, (*node).TanhGELU)
	}
	return c.in(0).Map("GELU", nil, (*node).GELU)
}

func selu(c *call) *tensor {
	alpha, gamma := c.float("alpha", 1.6732632423543772), c.float("gamma", 1.0507009873554805)
	return c.in(0).Map("SELU", nil, func(x *node) *node { return x.ELU(alpha).Scale(gamma) })
}

func hardSigmoid(c *call) *tensor {
	alpha, beta := c.float("alpha", 0.2), c.float("beta", 0.5)
	return c.in(0).Map("HardSigmoid", nil, func(x *node) *node { return x.Affine(alpha, beta).AtLeast(0).AtMost(1) })
}

func prelu(c *call) *tensor {
	return trace.Elementwise("PRelu", func(in []*node) *node {
		x, slope := in[0], in[1]
		return graph.Where(x.Greater(x.Graph().Full(0, 1)), x, x.Mul(slope))
	}, c.in(0), c.in(1))
}
