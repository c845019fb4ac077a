package ops

import (
	"slices"

	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

// Exporters spell some ops as several. The op that ends such a pattern looks back, through Made, for the steps before
// it, and makes one step in their place. A plan leaves out the steps that nothing reads any more.

// fusedMul knows x·σ(x).
func fusedMul(a, b *tensor) *tensor {
	for _, pair := range [][2]*tensor{{a, b}, {b, a}} {
		x, factor := pair[0], pair[1]
		if in := factor.Made("Sigmoid"); in != nil && in[0].Is(x) {
			return x.Map("SiLU", nil, (*node).SiLU)
		}
	}
	return mul.Of(a, b)
}

// fusedAdd knows x·w + bias, and x·scale + shift.
func fusedAdd(a, b *tensor) *tensor {
	for _, pair := range [][2]*tensor{{a, b}, {b, a}} {
		product, shift := pair[0], pair[1]
		if in := product.Made("MatMul"); in != nil && shift.Constant() && slices.Equal(shift.Shape, in[1].Shape[1:]) {
			return linear(in[0], in[1], shift)
		}
		if in := product.Made("Mul"); in != nil && product.Type.IsFloat() && shift.Size() < product.Size() {
			return mulAdd(in[0], in[1], shift)
		}
	}
	return add.Of(a, b)
}

// mulAdd returns x·scale + shift. The shift may be nil.
func mulAdd(x, scale, shift *tensor) *tensor {
	switch {
	case shift != nil && !shift.All(0):
		return trace.Elementwise("MulAdd", func(in []*node) *node { return in[0].MulAdd(in[1], in[2]) }, x, scale, shift)
	case shift != nil:
		x = x.Broadcast(trace.Common(x.Shape, shift.Shape)...)
	}
	if scale.All(1) {
		return x.Broadcast(trace.Common(x.Shape, scale.Shape)...)
	}
	return mul.Of(x, scale)
}
