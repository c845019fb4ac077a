package graph_test

import (
	"math"

	. "github.com/sriw-flow/sriw/graph"
)

// apart moves the elements so far apart that a finite difference changes no order, and mixes that order.
func apart(x *Node) *Node {
	levels := make([]float32, elements(x.Shape()))
	for i := range levels {
		levels[i] = float32(i*37%101) / 25
	}
	return x.Scale(0.015).Add(x.Graph().Bind(levels, x.Shape()...))
}

func elements(shape []int) int {
	n := 1
	for _, d := range shape {
		n *= d
	}
	return n
}

// layerCases are the ops of networks, for finite differences, second derivatives and the stock lowering.
func layerCases() []opCase {
	uneven := Window{Strides: []int{2, 1}, Dilations: []int{1, 2}, Before: []int{1, 2}, After: []int{0, 1}, Groups: 2}
	pool := Window{Strides: []int{2, 1}, Before: []int{1, 0}, After: []int{1, 1}}
	zero := func(x *Node) *Node { return x.Graph().Full(0, 1) }
	causal := []float32{0, negInf, negInf, 0, 0, negInf, negInf, negInf, negInf}
	cases := []opCase{
		unary("Abs", (*Node).Abs), unary("Erf", (*Node).Erf), unary("Softplus", (*Node).Softplus), unary("Mish", (*Node).Mish),
		unary("TanhGELU", func(x *Node) *Node { return x.Scale(2).TanhGELU() }),
		unary("LeakyReLU", func(x *Node) *Node { return x.LeakyReLU(0.2) }),
		unary("AtMost", func(x *Node) *Node { return x.AtMost(0) }),
		unary("Pow", func(x *Node) *Node {
			return x.Pow(3).Add(x.Pow(5)).Add(positive(x).Pow(-1.3)).Add(positive(x).Pow(-0.5))
		}),
		unary("Map", func(x *Node) *Node { return x.Map(math.Tan, func(_, y *Node) *Node { return y.Square().Affine(1, 1) }) }),
		unary("Where", func(x *Node) *Node { return Where(x.Greater(zero(x)), x.Sqrt().Mul(x), x.Neg().Log().Mul(x)) }),
		unary("Maximum", func(x *Node) *Node { return x.Maximum(x.Scale(0.3)).Add(x.Scale(2).Minimum(zero(x))) }),
		unary("Max", func(x *Node) *Node { return apart(x).Max(1) }, 2, 5, 3),
		unary("CumSum", func(x *Node) *Node { return x.CumSum(1) }, 2, 5, 3),
		unary("Transpose", func(x *Node) *Node { return x.Transpose(2, 0, 3, 1) }, 2, 3, 4, 5),
		unary("Take", func(x *Node) *Node { return x.Take(1, []int{3, 0, 3, 1}) }, 2, 5, 3),
		unary("Resize", func(x *Node) *Node { return x.Resize(Cubic, 5, 3) }, 2, 3, 4),
		unary("Lookup", func(x *Node) *Node { return x.Lookup(x.Graph().Bind([]float32{2, 0, 2, 1}, 2, 2)) }, 4, 3),
		unary("MaxPool", func(x *Node) *Node { return apart(x).MaxPool([]int{3, 2}, pool) }, 2, 2, 5, 4),
		unary("AveragePool", func(x *Node) *Node { return x.AveragePool([]int{3, 2}, pool) }, 2, 2, 5, 4),
		unary("Normalize", func(x *Node) *Node { return x.Normalize(1, 0.01) }, 3, 4, 5),
		unary("RMSNormalize", func(x *Node) *Node { return x.RMSNormalize(-1, 0.01) }),
		unary("SoftmaxAlong", func(x *Node) *Node { return x.SoftmaxAlong(1) }, 2, 4, 3),
		unary("LogSoftmax", func(x *Node) *Node { return x.LogSoftmax(0) }),
		binary("MatMul of batches", (*Node).MatMul, []int{2, 1, 3, 4}, []int{3, 4, 2}),
		binary("MatMul transposed", func(a, b *Node) *Node { return a.MatMul(b.Transpose()) }, []int{2, 3, 4}, []int{5, 4}),
		binary("MatMul twice", func(a, b *Node) *Node { return a.MatMul(b).MatMul(a) }, []int{2, 3, 4}, []int{2, 4, 3}),
		{"Conv", func(x []*Node) *Node { return x[0].Conv(x[1], x[2], uneven) }, [][]int{{2, 4, 5, 4}, {6, 2, 3, 2}, {6}}},
		{"Conv by its weights", func(x []*Node) *Node { return x[1].Conv(x[0], nil, uneven) }, [][]int{{2, 1, 3, 2}, {2, 2, 3, 3}}},
		{"ConvTranspose", func(x []*Node) *Node { return x[0].ConvTranspose(x[1], x[2], uneven) }, [][]int{{2, 4, 3, 4}, {4, 3, 3, 2}, {6}}},
		{"Attention", func(x []*Node) *Node { return Attention(x[0], x[1], x[2], x[3], 0.7) },
			[][]int{{2, 2, 3, 4}, {2, 1, 5, 4}, {5, 2}, {5}}},
		unary("Attention masked", func(x *Node) *Node { return Attention(x, x, x, x.Graph().Bind(causal, 3, 3), 1) }, 2, 3, 4),
	}
	for _, s := range [][]int{{1, 3, 1, 1}, {2, 1, 4, 4}, {1}, {4}} {
		full := []int{2, 3, 4, 4}
		cases = append(cases, opCase{"MulAdd", func(x []*Node) *Node { return x[0].MulAdd(x[1], x[2]) }, [][]int{full, s, s}},
			binary("arithmetic", func(a, b *Node) *Node { return b.Sub(b.Mul(a.Div(positive(b)).Sub(b))).Add(b).Scale(0.2) }, full, s))
	}
	return cases
}

var (
	posInf, negInf = float32(math.Inf(1)), float32(math.Inf(-1))
	nan            = float32(math.NaN())
)
