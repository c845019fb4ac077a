package ops

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

// Exporters spell some ops as several. The op that ends such a pattern looks back, through Made, for the steps before
// it, and makes one step in their place. A plan leaves out the steps that nothing reads any more.

func bothOrders(a, b *tensor) [2][2]*tensor { return [2][2]*tensor{{a, b}, {b, a}} }

// fusedMul knows x·σ(x), and x·(1 + erf(x/√2))·½ in any order.
func fusedMul(a, b *tensor) *tensor {
	for _, pair := range bothOrders(a, b) {
		x, factor := pair[0], pair[1]
		if in := factor.Made("Sigmoid"); in != nil && in[0].Is(x) {
			return silu(x)
		}
		if in := x.Made("Mul"); in != nil {
			if y := spelledGELU(in[0], in[1], factor); y != nil {
				return y.Map("GELU", nil, (*node).GELU)
			}
		}
	}
	return mul.Of(a, b)
}

// spelledGELU returns the x whose GELU is the product of three factors, or nil.
func spelledGELU(factors ...*tensor) *tensor {
	for i, half := range factors {
		for _, pair := range bothOrders(factors[(i+1)%3], factors[(i+2)%3]) {
			x, sum := pair[0], pair[1].Made("Add")
			if sum == nil || half.Size() != 1 || half.Rank() > x.Rank() || !half.All(0.5) {
				continue
			}
			for _, terms := range bothOrders(sum[0], sum[1]) {
				erf := terms[0].Made("Erf")
				if erf == nil || terms[1].Size() != 1 || !terms[1].All(1) {
					continue
				}
				if y, scale := unscaled(erf[0]); y.Is(x) && math.Abs(scale*math.Sqrt2-1) < 1e-6 {
					return x
				}
			}
		}
	}
	return nil
}

// unscaled returns x as a tensor times a number.
func unscaled(x *tensor) (*tensor, float64) {
	number := func(c *tensor) bool {
		return c.Constant() && c.Size() == 1 && math.Abs(math.Log(math.Abs(c.At(0)))) < 20
	}
	if in := x.Made("Div"); in != nil && number(in[1]) {
		return in[0], 1 / in[1].At(0)
	}
	if in := x.Made("Mul"); in != nil {
		for _, pair := range bothOrders(in[0], in[1]) {
			if number(pair[1]) {
				return pair[0], pair[1].At(0)
			}
		}
	}
	return x, 1
}

// norm is what a step of standardize did: it normalized each run of some length.
type norm struct {
	length  int
	epsilon float64
}

// silu knows a norm with its scale and shift.
func silu(x *tensor) *tensor {
	if in := x.Made("MulAdd"); in != nil && in[0].PerRow() && in[0].Size() == x.Size() && in[1].Size() > 1 {
		detail, source := in[0].Detail()
		if k, ok := detail.(norm); ok {
			build := func(in []*node) *node { return in[0].NormSiLU(k.length, k.epsilon, in[1], in[2]) }
			return trace.Elementwise("NormSiLU", build, source[0].Reshape(x.Shape...), in[1], in[2])
		}
	}
	return x.Map("SiLU", nil, (*node).SiLU)
}

// fusedAdd knows x·w + bias, and x·scale + shift.
func fusedAdd(a, b *tensor) *tensor {
	for _, pair := range bothOrders(a, b) {
		product, shift := pair[0], pair[1]
		if in := product.Made("MatMul"); in != nil && shift.Constant() && slices.Equal(shift.Shape, in[1].Shape[1:]) {
			return linear(in[0], in[1], shift)
		}
		in := product.Made("Mul")
		if in == nil || !product.Type.IsFloat() || shift.Size() > product.Size() || shift.PerRow() && !product.PerRow() {
			continue
		}
		if !in[0].PerRow() && in[1].PerRow() {
			return mulAdd(in[1], in[0], shift)
		}
		return mulAdd(in[0], in[1], shift)
	}
	return add.Of(a, b)
}

// mulAdd returns x·scale + shift. The shift may be nil. Two in a row, such as a norm's and a modulation, become one.
func mulAdd(x, scale, shift *tensor) *tensor {
	switch {
	case shift != nil && !shift.All(0):
		in := affineParts(x)
		if in != nil && x.PerRow() && !slices.ContainsFunc([]*tensor{in[1], in[2], scale, shift}, (*tensor).PerRow) &&
			trace.Size(trace.Common(in[1].Shape, in[2].Shape, scale.Shape, shift.Shape)) <= max(scale.Size(), in[1].Size()) {
			x, scale, shift = in[0], mul.Of(in[1], scale), mulAdd(in[2], scale, shift)
		}
		if y := normedAffine(x, scale, shift); y != nil {
			return y
		}
		return trace.Elementwise("MulAdd", func(in []*node) *node { return in[0].MulAdd(in[1], in[2]) }, x, scale, shift)
	case shift != nil:
		x = x.Broadcast(trace.Common(x.Shape, shift.Shape)...)
	}
	if scale.All(1) {
		return x.Broadcast(trace.Common(x.Shape, scale.Shape)...)
	}
	return mul.Of(x, scale)
}

// affineParts returns the three tensors from which mulAdd made x, or nil.
func affineParts(x *tensor) []*tensor {
	if x.Made("LayerNorm") == nil {
		return x.Made("MulAdd")
	}
	parts, _ := x.Detail()
	return parts.([]*tensor)
}

// normedAffine returns x·scale + shift as one step with the layer norm that made x, and nil if none did.
func normedAffine(x, scale, shift *tensor) *tensor {
	detail, source := x.Detail()
	k, ok := detail.(norm)
	vector := func(v *tensor) bool {
		return v.Rank() > 0 && v.Rank() <= x.Rank() && v.Size() == k.length && v.Dim(-1) == k.length
	}
	if !ok || !x.PerRow() || !vector(scale) || !vector(shift) || x.Dim(-1) != k.length {
		return nil
	}
	scale, shift = scale.Ranked(x.Rank()), shift.Ranked(x.Rank())
	return trace.Apply(trace.Op{
		Name: "LayerNorm", Shape: x.Shape, Detail: []*tensor{x, scale, shift}, Scratch: float64(x.Size()),
		Build: func(in []*node) *node { return in[0].LayerNorm(k.epsilon, in[1], in[2]) },
	}, source[0].Reshape(x.Shape...), scale, shift)
}

// spelledAttention returns shares·v as one step if shares is softmax(scale·q·kᵀ), and otherwise nil.
func spelledAttention(shares, v *tensor) *tensor {
	in := shares.Made("Softmax")
	if in == nil || v.Rank() < 3 || v.Rank() > 4 {
		return nil
	}
	scores, scale := unscaled(in[0])
	factors := scores.Made("BatchedMatMul")
	if factors == nil {
		return nil
	}
	q, ofQueries := unscaled(factors[0])
	turned, ofKeys := unscaled(factors[1])
	for _, x := range []*tensor{q, turned} {
		if !slices.Equal(x.Shape[:x.Rank()-2], v.Shape[:v.Rank()-2]) {
			return nil
		}
	}
	y := attend(q.Ranked(4), turned.Ranked(4).Transpose(0, 1, 3, 2), v.Ranked(4), nil, scale*ofQueries*ofKeys)
	return y.Reshape(shares.With(-1, v.Dim(-1))...)
}
