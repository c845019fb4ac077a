package ops

import (
	"math"

	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

func init() {
	register(map[string]op{
		"Softmax":    {lower: softmax, attributes: "axis"},
		"LogSoftmax": {lower: logSoftmax, attributes: "axis"},

		"LayerNormalization":    {lower: layerNorm, attributes: "axis epsilon stash_type", outputs: 3},
		"RMSNormalization":      {lower: rmsNorm, attributes: "axis epsilon stash_type"},
		"InstanceNormalization": {lower: instanceNorm, attributes: "epsilon"},
		"GroupNormalization":    {lower: groupNorm, attributes: "epsilon num_groups stash_type"},
		"BatchNormalization":    {lower: batchNorm, attributes: "epsilon momentum training_mode=0"},
		"LpNormalization":       {lower: lpNorm, attributes: "axis p=1|2"},
	})
}

func softmax(c *call) *tensor {
	x := c.in(0)
	axis := x.Axis(c.int("axis", -1))
	if x.Made("Add") != nil || x.Made("MulAdd") != nil {
		// A mask may shut a whole row. Exporters put 0 in place of its NaN, and this keeps that out of the gradient too.
		shut := x.Scalar(math.Inf(-1))
		x = trace.Where(equal.Of(x, shut), shut, x)
	}
	if axis == x.Rank()-1 {
		return x.Map("Softmax", nil, (*node).Softmax)
	}
	return x.Map("SoftmaxAlong", nil, func(n *node) *node { return n.SoftmaxAlong(axis + 1) })
}

func logSoftmax(c *call) *tensor {
	axis := c.in(0).Axis(c.int("axis", -1))
	return c.in(0).Map("LogSoftmax", nil, func(n *node) *node { return n.LogSoftmax(axis + 1) })
}

func (c *call) epsilon() float64 { return c.float("epsilon", 1e-5) }

// standardize returns (x − mean)/√(variance + ε), over the axes from one on.
func (c *call) standardize(x *tensor, first int) *tensor {
	first, epsilon := x.Axis(first), c.epsilon()
	return trace.Apply(trace.Op{
		Name: "Normalize", Shape: x.Shape, Detail: norm{trace.Size(x.Shape[first:]), epsilon},
		Build: func(in []*node) *node { return in[0].Normalize(first+1, epsilon) },
	}, x)
}

// inverseDeviation returns 1/√(variance + ε).
func (c *call) inverseDeviation(variance *tensor) *tensor {
	epsilon := c.epsilon()
	return variance.Map("InverseDeviation", func(v float64) float64 { return 1 / math.Sqrt(v+epsilon) },
		func(n *node) *node { return n.Affine(1, epsilon).Sqrt().Reciprocal() })
}

func layerNorm(c *call) *tensor {
	x := c.in(0)
	first := x.Axis(c.int("axis", -1))
	y := mulAdd(c.standardize(x, first), c.in(1), c.optional(2))
	if c.outputs == 1 {
		return trace.Sequence(y)
	}
	centre := mean(x, from(x, first))
	offsets := sub.Of(x, centre)
	return trace.Sequence(y, centre, c.inverseDeviation(mean(mul.Of(offsets, offsets), from(x, first))))
}

func rmsNorm(c *call) *tensor {
	first, epsilon := c.in(0).Axis(c.int("axis", -1)), c.epsilon()
	y := c.in(0).Map("RMSNormalize", nil, func(n *node) *node { return n.RMSNormalize(first+1, epsilon) })
	return mulAdd(y, c.in(1), nil)
}

// perChannel returns x·scale + shift, for vectors along axis 1.
func perChannel(x, scale, shift *tensor) *tensor {
	return mulAdd(x, along(scale, x, 1), along(shift, x, 1))
}

func instanceNorm(c *call) *tensor { return perChannel(c.standardize(c.in(0), 2), c.in(1), c.in(2)) }

func groupNorm(c *call) *tensor {
	x := c.in(0)
	groups := c.standardize(x.Reshape(x.Dim(0), c.int("num_groups", 0), -1), 2)
	if c.in(1).Size() != x.Dim(1) { // Before opset 21, a group had one scale.
		return perChannel(groups, c.in(1), c.in(2)).Reshape(x.Shape...)
	}
	return perChannel(groups.Reshape(x.Shape...), c.in(1), c.in(2))
}

func batchNorm(c *call) *tensor {
	scale := mul.Of(c.in(1), c.inverseDeviation(c.in(4)))
	return perChannel(c.in(0), scale, sub.Of(c.in(2), mul.Of(c.in(3), scale)))
}

func lpNorm(c *call) *tensor {
	x := c.in(0)
	axes := marked(x, []int{c.int("axis", -1)})
	if c.int("p", 2) == 1 {
		return div.Of(x, oneForZero(sum(x.Map("Abs", math.Abs, (*node).Abs), axes)))
	}
	return div.Of(x, root(oneForZero(sumOfSquares(x, axes))))
}

func oneForZero(x *tensor) *tensor { return trace.Where(not(x), x.Scalar(1), x) }
