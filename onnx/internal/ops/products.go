package ops

import (
	"slices"

	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

func init() {
	register(map[string]op{
		"MatMul": {lower: func(c *call) *tensor { return matMul(c.in(0), c.in(1)) }},
		"Gemm":   {lower: gemm, attributes: "alpha beta transA transB"},
	})
}

// matMul follows NumPy.
func matMul(a, b *tensor) *tensor {
	if b.Rank() == 1 {
		out := matMul(a, b.Reshape(-1, 1))
		return out.Reshape(out.With(-1)...)
	}
	depth := a.Dim(-1)
	if depth != b.Dim(-2) {
		failf("matrices of the shapes %v and %v cannot be multiplied", a.Shape, b.Shape)
	}
	if b.Rank() == 2 && b.Constant() {
		return linear(a, b, nil)
	}
	if a.Rank() == 1 {
		out := matMul(a.Reshape(1, -1), b)
		return out.Reshape(out.With(-2)...)
	}
	if y := spelledAttention(a, b); y != nil {
		return y
	}
	shape := append(trace.Common(a.Shape[:a.Rank()-2], b.Shape[:b.Rank()-2]), a.Dim(-2), b.Dim(-1))
	return trace.Apply(trace.Op{
		Name: "BatchedMatMul", Shape: shape, Work: float64(trace.Size(shape)) * float64(depth),
		Build: func(in []*node) *node { return in[0].MatMul(in[1]) },
	}, a.Ranked(len(shape)), b.Ranked(len(shape)))
}

// linear returns x·w + bias, for a constant matrix, and a constant vector or nil. All rows go through one product.
func linear(x, w, bias *tensor) *tensor {
	depth, width := w.Dim(0), w.Dim(1)
	o := trace.Op{Name: "MatMul", Shape: x.With(-1, width), Work: float64(x.Size()) * float64(width)}
	if bias == nil {
		o.Build = func(in []*node) *node { return in[0].Reshape(-1, depth).MatMul(in[1].Reshape(depth, width)) }
		return trace.Apply(o, x, w)
	}
	o.Name = "Linear"
	o.Build = func(in []*node) *node {
		return in[0].Reshape(-1, depth).Linear(in[1].Reshape(depth, width), in[2].Reshape(width))
	}
	return trace.Apply(o, x, w, bias)
}

func gemm(c *call) *tensor {
	a, b := c.in(0), c.in(1)
	if c.flag("transA") {
		a = a.Transpose(1, 0)
	}
	if c.flag("transB") {
		b = b.Transpose(1, 0)
	}
	out := scaled(matMul(a, b), c.float("alpha", 1))
	bias := c.optional(2)
	if bias == nil {
		return out
	}
	if slices.Equal(bias.Shape, []int{1, out.Dim(-1)}) {
		bias = bias.Reshape(-1)
	}
	return fusedAdd(out, scaled(bias, c.float("beta", 1)))
}
