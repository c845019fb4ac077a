package ops

import (
	"cmp"
	"math"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

func init() {
	register(map[string]op{
		"Attention": {lower: attention, outputs: 4, attributes: "is_causal kv_num_heads q_num_heads scale softcap " +
			"softmax_precision qk_matmul_output_mode=0|1|2|3 left_window_size right_window_size"},
		"RotaryEmbedding": {lower: rotaryEmbedding, attributes: "interleaved num_heads rotary_embedding_dim"},
	})
}

// splitHeads gives x the axes [batch, heads, tokens, width], if its heads lie side by side.
func splitHeads(x *tensor, heads int) *tensor {
	if x.Rank() == 4 {
		return x
	}
	return x.Reshape(x.With(2, heads, -1)...).Transpose(0, 2, 1, 3)
}

// joinHeads undoes splitHeads of a tensor like the original.
func joinHeads(x, original *tensor) *tensor {
	if original.Rank() == 4 {
		return x
	}
	return x.Transpose(0, 2, 1, 3).Reshape(original.With(2, -1)...)
}

// shareHeads repeats each head of x, for the queries that have it in common.
func shareHeads(x *tensor, heads int) *tensor {
	own := x.Dim(1)
	return unsqueeze(x, 2).Broadcast(x.With(1, own, heads/own)...).Reshape(x.With(1, heads)...)
}

func attention(c *call) *tensor {
	q := splitHeads(c.in(0), c.int("q_num_heads", 0))
	keys, values := splitHeads(c.in(1), c.int("kv_num_heads", 0)), splitHeads(c.in(2), c.int("kv_num_heads", 0))
	if c.optional(4) != nil {
		keys, values = trace.Concat(2, c.in(4), keys), trace.Concat(2, c.in(5), values)
	}
	k, v := shareHeads(keys, q.Dim(1)), shareHeads(values, q.Dim(1))
	scale, mask := c.float("scale", 1/math.Sqrt(float64(q.Dim(3)))), c.attentionMask(q, k.Dim(2))
	if c.outputs < 4 && c.float("softcap", 0) == 0 {
		return trace.Sequence(joinHeads(attend(q, k, v, mask, scale), c.in(0)), keys, values)
	}

	raw := scaled(matMul(q, k.Transpose(0, 1, 3, 2)), scale)
	capped := raw
	if most := c.float("softcap", 0); most > 0 {
		capped = raw.Map("Softcap", nil, func(n *node) *node { return n.Scale(1 / most).Tanh().Scale(most) })
	}
	masked := add.Of(capped, cmp.Or(mask, q.Scalar(0)))
	blind := equal.Of(greatest(masked, from(masked, 3)), q.Scalar(math.Inf(-1)))
	shares := trace.Where(blind, q.Scalar(0), trace.Where(blind, q.Scalar(0), masked).Map("Softmax", nil, (*node).Softmax))
	stage := []*tensor{raw, capped, masked, shares}[c.int("qk_matmul_output_mode", 0)]
	return trace.Sequence(joinHeads(matMul(shares, v), c.in(0)), keys, values, stage)
}

// attend returns softmax(scale·q·kᵀ + mask)·v. The mask may be nil.
func attend(q, k, v, mask *tensor, scale float64) *tensor {
	scores := float64(trace.Size(q.With(3, k.Dim(2))))
	o := trace.Op{Name: "Attention", Shape: q.With(3, v.Dim(3)), Work: scores * float64(q.Dim(3)+v.Dim(3)), Scratch: 3 * scores}
	if mask == nil && q.Dim(0) == k.Dim(0) && q.Dim(0) == v.Dim(0) {
		queries, keys, values := q.View(), k.View(), v.View()
		o.Shape = []int{q.Dim(0), q.Dim(2), q.Dim(1), v.Dim(3)}
		o.Build = func(in []*node) *node {
			rows := max(in[0].Dim(0), in[1].Dim(0), in[2].Dim(0))
			return graph.AttentionOfViews(queries.In(in[0], rows), keys.In(in[1], rows), values.In(in[2], rows), scale)
		}
		return trace.Apply(o, queries.Of, keys.Of, values.Of).Transpose(0, 2, 1, 3)
	}
	if mask == nil {
		o.Build = func(in []*node) *node { return graph.Attention(in[0], in[1], in[2], nil, scale) }
		return trace.Apply(o, q, k, v)
	}
	o.Build = func(in []*node) *node { return graph.Attention(trace.Level(in)[0], in[1], in[2], in[3], scale) }
	return trace.Apply(o, q, k, v, mask.Ranked(4))
}

// attentionMask returns what is added to the scores, or nil. It is −∞ for each key that a query may not see.
func (c *call) attentionMask(q *tensor, keys int) *tensor {
	mask, open, shut := c.optional(3), q.Scalar(0), q.Scalar(math.Inf(-1))
	if mask != nil && mask.Type == onnxfile.Bool {
		mask = trace.Where(mask, open, shut)
	}
	if mask != nil && c.opset < 24 { // Only since then is a short mask padded.
		mask = mask.Broadcast(trace.Common(mask.Shape, []int{keys})...)
	} else if mask != nil {
		mask = surround(mask, -1, 0, keys-mask.Dim(-1), shut)
	}
	only := func(allowed *tensor) { mask = trace.Where(allowed, cmp.Or(mask, open), shut) }

	key, query := c.positions(&tensor{Shape: []int{keys}}, 0), c.positions(q, 2)
	if past := c.optional(4); past != nil {
		query = add.Of(query, query.Scalar(float64(past.Dim(2))))
	} else if valid := c.optional(6); valid != nil {
		valid = valid.Reshape(-1, 1, 1, 1)
		query = add.Of(query, sub.Of(valid, valid.Scalar(float64(q.Dim(2)))))
		only(greater.Of(valid, key))
	}
	if c.flag("is_causal") {
		only(greaterOrEqual.Of(query, key))
	}
	if left := c.int("left_window_size", -1); left >= 0 {
		only(greaterOrEqual.Of(add.Of(key, key.Scalar(float64(left))), query))
	}
	if right := c.int("right_window_size", -1); right >= 0 {
		only(greaterOrEqual.Of(add.Of(query, query.Scalar(float64(right))), key))
	}
	return mask
}

// rotaryEmbedding turns pairs (a, b) of each head's first coordinates to (a·cos − b·sin, a·sin + b·cos).
func rotaryEmbedding(c *call) *tensor {
	x := splitHeads(c.in(0), c.int("num_heads", 0))
	turned := cmp.Or(c.int("rotary_embedding_dim", 0), x.Dim(3))
	angles := func(cache *tensor) *tensor {
		if c.optional(3) != nil {
			cache = cache.Take(0, c.list(3))
		}
		return cache.Reshape(-1, 1, x.Dim(2), turned/2)
	}
	cos, sin := angles(c.in(1)), angles(c.in(2))
	a, b, axis := x.Slice(3, 0, turned/2), x.Slice(3, turned/2, turned), 3
	if c.flag("interleaved") {
		a, b, axis = c.every(x, 3, 0, turned, 2), c.every(x, 3, 1, turned, 2), 4
	}
	a, b = sub.Of(mul.Of(a, cos), mul.Of(b, sin)), add.Of(mul.Of(a, sin), mul.Of(b, cos))
	pairs := trace.Concat(axis, unsqueeze(a, axis), unsqueeze(b, axis)).Reshape(x.With(3, turned)...)
	return joinHeads(trace.Concat(3, pairs, x.Slice(3, turned, x.Dim(3))), c.in(0))
}
