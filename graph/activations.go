package graph

import (
	"math"
	"slices"
	"sync"

	"gorgonia.org/gorgonia"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Tanh returns tanh n.
func (n *Node) Tanh() *Node {
	return n.function(op{name: "Tanh", forward: mapping(kernel.Tanh), stock: stockUnary(gorgonia.Tanh)},
		func(y *Node) *Node { return y.Square().Affine(-1, 1) })
}

// Sigmoid returns σ(n) = 1/(1 + e⁻ⁿ).
func (n *Node) Sigmoid() *Node {
	return n.function(op{name: "Sigmoid", forward: mapping(kernel.Sigmoid), stock: stockUnary(gorgonia.Sigmoid)},
		func(y *Node) *Node { return y.Mul(y.Affine(-1, 1)) })
}

// SiLU returns n·σ(n).
func (n *Node) SiLU() *Node {
	if n.graph.stock {
		return n.Mul(n.Sigmoid())
	}
	return n.function(op{name: "SiLU", forward: mapping(kernel.SiLU)}, func(*Node) *Node {
		return n.function(op{name: "SiLUSlope", forward: mapping(kernel.SiLUSlope)}, func(*Node) *Node { return siluCurvature(n) })
	})
}

// siluCurvature is SiLU″(z) = σ(1 − σ)·(2 + z(1 − 2σ)).
func siluCurvature(z *Node) *Node {
	s := z.Sigmoid()
	return s.Mul(s.Affine(-1, 1)).Mul(z.Mul(s.Affine(-2, 1)).Affine(1, 2))
}

// ELU returns n where n > 0, and alpha·(eⁿ − 1) elsewhere.
func (n *Node) ELU(alpha float64) *Node {
	return n.AtLeast(0).Add(n.AtMost(0).expm1().Scale(alpha))
}

// LeakyReLU returns n where n > 0, and slope·n elsewhere.
func (n *Node) LeakyReLU(slope float64) *Node {
	return n.function(op{name: "LeakyReLU", forward: mapping(kernel.LeakyReLU, float32(slope))},
		func(*Node) *Node { return n.above(0).Affine(1-slope, slope) })
}

// GELU returns n·Φ(n), for the normal distribution function Φ.
func (n *Node) GELU() *Node {
	return n.function(op{name: "GELU", forward: mapping(kernel.GELU)}, func(*Node) *Node {
		density := n.Square().Affine(-0.5, -0.5*math.Log(2*math.Pi)).Exp()
		cdf := n.function(op{name: "NormalCDF", forward: mapping(kernel.NormalCDF)}, func(*Node) *Node { return density })
		return n.MulAdd(density, cdf)
	})
}

// TanhGELU is the approximation of GELU by Hendrycks and Gimpel (2016): n·(1 + tanh u)/2, with u = √(2/π)·(n + 0.044715·n³).
func (n *Node) TanhGELU() *Node {
	return n.function(op{name: "TanhGELU", forward: mapping(kernel.TanhGELU)}, func(*Node) *Node {
		a, b := math.Sqrt(8/math.Pi), 0.044715*math.Sqrt(8/math.Pi)
		x := n.AtLeast(-8).AtMost(8) // Beyond, the slope is 0 or 1, and the cube could overflow.
		square := x.Square()
		s := x.Mul(square.Affine(b, a)).Sigmoid()
		return s.Mul(s.Affine(-1, 1)).MulAdd(x.Mul(square.Affine(3*b, a)), s)
	})
}

// Softplus returns log(1 + eⁿ).
func (n *Node) Softplus() *Node {
	return n.function(op{name: "Softplus", forward: mapping(kernel.Softplus)}, func(*Node) *Node { return n.Sigmoid() })
}

// Mish returns n·tanh(Softplus(n)).
func (n *Node) Mish() *Node {
	return n.function(op{name: "Mish", forward: mapping(kernel.Mish)}, func(*Node) *Node {
		t := n.Softplus().Tanh()
		return t.Square().Affine(-1, 1).MulAdd(n.Mul(n.Sigmoid()), t)
	})
}

// FiLM returns SiLU(n·scale + shift) for n of shape [rows, width]. scale and
// shift have shape [groups, width], and each of their rows serves rows/groups
// consecutive rows of n.
func (n *Node) FiLM(scale, shift *Node) *Node {
	if len(n.shape) != 2 || len(scale.shape) != 2 || !slices.Equal(scale.shape, shift.shape) ||
		scale.shape[1] != n.shape[1] || n.shape[0]%scale.shape[0] != 0 {
		failf("FiLM cannot modulate shape %v by %v and %v", n.shape, scale.shape, shift.shape)
	}
	groups, width := scale.shape[0], scale.shape[1]
	h, a, b := n, scale, shift
	if groups < n.shape[0] {
		h, a, b = n.Reshape(groups, -1, width), scale.Reshape(groups, 1, width), shift.Reshape(groups, 1, width)
	}
	if n.graph.stock {
		return h.Mul(a).Add(b).SiLU().Reshape(n.shape...)
	}
	chain := func(slope func() *Node) func(_, g *Node) []*Node {
		return func(_, g *Node) []*Node {
			dz := g.Mul(slope())
			return []*Node{dz.Mul(a), dz.Mul(h), dz}
		}
	}
	curvature := func() *Node { return siluCurvature(h.Mul(a).Add(b)) }
	slope := sync.OnceValue(func() *Node {
		return lanewise(op{name: "FiLMSlope", backward: chain(curvature)}, kernel.FiLMSlope, h, a, b)
	})
	backward := chain(slope)
	if groups == 1 { // This is sampling, which wants only n's gradient, and perhaps many times.
		gain := sync.OnceValue(func() *Node {
			return lanewise(op{name: "FiLMGain", backward: func(out, g *Node) []*Node {
				grads := chain(curvature)(out, g.Mul(a))
				grads[1] = grads[1].Add(g.Mul(slope()))
				return grads
			}}, kernel.FiLMGain, h, a, b)
		})
		backward = func(out, g *Node) []*Node { return append([]*Node{g.Mul(gain())}, chain(slope)(out, g)[1:]...) }
	}
	return lanewise(op{name: "FiLM", backward: backward}, kernel.FiLM, h, a, b).Reshape(n.shape...)
}
