package graph

import (
	"math"
	"sync"

	"gorgonia.org/gorgonia"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// function applies an elementwise op whose derivative is slope(output).
// Repeated differentiation shares one slope.
func (n *Node) function(o op, slope func(y *Node) *Node) *Node {
	var y *Node
	once := sync.OnceValue(func() *Node { return slope(y) })
	o.backward = func(_, g *Node) []*Node { return []*Node{g.Mul(once())} }
	o.pointwise = true
	y = apply(o, n.shape, n)
	return y
}

func scalar(f func(float64) float64) func([]float32, [][]float32) {
	return func(out []float32, in [][]float32) {
		for i, x := range in[0] {
			out[i] = float32(f(float64(x)))
		}
	}
}

// Tabulate returns f of each element, held constant: no gradient passes. It is
// meant for coefficients that depend only on time.
func (n *Node) Tabulate(f func(float64) float64) *Node {
	return apply(op{name: "Tabulate", forward: scalar(f), backward: noGradient}, n.shape, n)
}

// Map returns y = f(x) for each element x of n. slope states the derivative in ops. f is called for
// each element in float64, so Map is for functions that this package lacks:
//
//	tan := x.Map(math.Tan, func(_, y *graph.Node) *graph.Node { return y.Square().Affine(1, 1) })
func (n *Node) Map(f func(float64) float64, slope func(x, y *Node) *Node) *Node {
	return n.function(op{name: "Map", forward: scalar(f)}, func(y *Node) *Node { return slope(n, y) })
}

// Abs returns |n|. Its slope at 0 is 0.
func (n *Node) Abs() *Node {
	return n.function(op{name: "Abs", forward: mapping(kernel.Abs), stock: stockUnary(gorgonia.Abs)},
		func(*Node) *Node { return n.above(0).Sub(n.Neg().above(0)) })
}

// Pow returns nᵖ. A negative n needs a whole p, and otherwise gives NaN.
func (n *Node) Pow(p float64) *Node {
	switch p {
	case 0:
		return n.graph.Full(1, n.shape...)
	case 1:
		return n
	case 2, 4:
		return n.Pow(p / 2).Square()
	case 3:
		return n.Square().Mul(n)
	case 0.5:
		return n.Sqrt()
	case -0.5, -1:
		return n.Pow(-p).Reciprocal()
	}
	return n.Map(func(x float64) float64 { return math.Pow(x, p) }, func(x, _ *Node) *Node { return x.Pow(p - 1).Scale(p) })
}

// Erf returns the error function of n.
func (n *Node) Erf() *Node {
	return n.function(op{name: "Erf", forward: mapping(kernel.Erf)},
		func(*Node) *Node { return n.Square().Affine(-1, math.Log(2/math.SqrtPi)).Exp() })
}

// Square returns n².
func (n *Node) Square() *Node {
	forward := func(out []float32, in [][]float32) { kernel.Map(kernel.Mul, out, nil, in[0], in[0]) }
	return n.function(op{name: "Square", forward: forward, stock: stockUnary(gorgonia.Square)},
		func(*Node) *Node { return n.Scale(2) })
}

// Reciprocal returns 1/n.
func (n *Node) Reciprocal() *Node { return n.graph.Full(1, 1).Div(n) }

// Sqrt returns √n.
func (n *Node) Sqrt() *Node {
	return n.function(op{name: "Sqrt", forward: mapping(kernel.Sqrt), stock: stockUnary(gorgonia.Sqrt)},
		func(y *Node) *Node { return y.Scale(2).Reciprocal() })
}

// Exp returns eⁿ.
func (n *Node) Exp() *Node {
	return n.function(op{name: "Exp", forward: mapping(kernel.Exp), stock: stockUnary(gorgonia.Exp)},
		func(y *Node) *Node { return y })
}

// expm1 returns eⁿ − 1, which keeps its precision near 0. It stops growing at n = 80.
func (n *Node) expm1() *Node {
	return n.function(op{name: "Expm1", forward: mapping(kernel.Expm1)}, func(y *Node) *Node { return y.Affine(1, 1) })
}

// Log returns the natural logarithm of n.
func (n *Node) Log() *Node {
	return n.function(op{name: "Log", forward: scalar(math.Log), stock: stockUnary(gorgonia.Log)},
		func(*Node) *Node { return n.Reciprocal() })
}

// Log1mExp returns log(1 − e⁻ⁿ) for n > 0, and keeps its precision near 0.
func (n *Node) Log1mExp() *Node {
	return apply(op{name: "Log1mExp", pointwise: true,
		forward:  scalar(func(x float64) float64 { return math.Log(-math.Expm1(-x)) }),
		backward: func(_, g *Node) []*Node { return []*Node{g.Div(n.expm1())} }}, n.shape, n)
}

// Sin returns sin n.
func (n *Node) Sin() *Node {
	return n.function(op{name: "Sin", forward: periodic(kernel.Sin, math.Sin)}, func(*Node) *Node { return n.Cos() })
}

// Cos returns cos n.
func (n *Node) Cos() *Node {
	return n.function(op{name: "Cos", forward: periodic(kernel.Cos, math.Cos)}, func(*Node) *Node { return n.Sin().Neg() })
}

// periodic is a kernel that holds for |x| < 10,000, and f beyond.
func periodic(k kernel.Op, f func(float64) float64) func([]float32, [][]float32) {
	const reach, block = 1e4, 1 << 10
	return func(out []float32, in [][]float32) {
		kernel.Map(k, out, nil, in[0])
		for first := 0; first < len(out); first += block {
			x := in[0][first:min(first+block, len(out))]
			if kernel.Dot(x, x) < reach*reach/2 {
				continue
			}
			for i, angle := range x {
				if math.Abs(float64(angle)) >= reach {
					out[first+i] = float32(f(float64(angle)))
				}
			}
		}
	}
}

// AtLeast returns max(n, floor). With floor 0 it is the ReLU.
func (n *Node) AtLeast(floor float64) *Node {
	return n.function(op{name: "AtLeast", forward: mapping(kernel.AtLeast, float32(floor))},
		func(*Node) *Node { return n.above(floor) })
}

// AtMost returns min(n, ceiling).
func (n *Node) AtMost(ceiling float64) *Node {
	return n.function(op{name: "AtMost", forward: mapping(kernel.AtMost, float32(ceiling))},
		func(*Node) *Node { return n.above(ceiling).Affine(-1, 1) })
}

// above returns 1 where n > threshold, and 0 elsewhere.
func (n *Node) above(threshold float64) *Node {
	return apply(op{name: "Above", forward: mapping(kernel.Above, float32(threshold)), backward: noGradient}, n.shape, n)
}

// Chebyshev returns Σ_r coefficients[r]·T_r(n), for the Chebyshev polynomials
// T_r of the first kind. It runs Clenshaw's recurrence in float64.
func (n *Node) Chebyshev(coefficients ...float64) *Node {
	c := append([]float64(nil), coefficients...)
	if len(c) == 0 {
		c = []float64{0}
	}
	forward := func(out []float32, in [][]float32) {
		const block = 256
		for from := 0; from < len(out); from += block {
			var twice, b1, b2 [block]float64
			x := in[0][from:min(from+block, len(out))]
			for i := range x {
				twice[i] = 2 * float64(x[i])
			}
			for r := len(c) - 1; r > 0; r-- {
				for i, cr := 0, c[r]; i < block; i++ {
					b1[i], b2[i] = cr+twice[i]*b1[i]-b2[i], b1[i]
				}
			}
			for i := range x {
				out[from+i] = float32(c[0] + twice[i]/2*b1[i] - b2[i])
			}
		}
	}
	return n.function(op{name: "Chebyshev", forward: forward}, func(*Node) *Node {
		slope := make([]float64, len(c)+1)
		for r := len(c) - 1; r > 0; r-- {
			slope[r-1] = slope[r+1] + 2*float64(r)*c[r]
		}
		slope[0] /= 2
		return n.Chebyshev(slope[:len(c)-1]...)
	})
}
