package graph

import (
	"github.com/sriw-flow/sriw/internal/kernel"
)

// Attention returns softmax(scale·q·kᵀ + mask)·v, of Vaswani et al. (2017), whose scale is 1/√depth.
// q has shape [..., queries, depth], k [..., keys, depth] and v [..., keys, width], and the leading
// axes broadcast. mask is nil, or broadcasts to [..., queries, keys] and may hold −∞. A query
// with every key masked gets 0. The scores are stored only if a gradient needs them.
func Attention(q, k, v, mask *Node, scale float64) *Node {
	if min(len(q.shape), len(k.shape), len(v.shape)) < 2 || q.Dim(-1) != k.Dim(-1) || k.Dim(-2) != v.Dim(-2) {
		failf("Attention cannot match queries of shape %v with keys %v and values %v", q.shape, k.shape, v.shape)
	}
	a := &attention{queries: q.Dim(-2), keys: k.Dim(-2), depth: q.Dim(-1), width: v.Dim(-1), scale: []float32{float32(scale)}}
	inputs := []*Node{q, k, v}
	if mask != nil {
		mask = mask.ranked(max(2, len(mask.shape)))
		inputs = append(inputs, mask.Broadcast(append(mask.Shape()[:len(mask.shape)-2], a.queries, a.keys)...))
	}
	inputs, a.batch = align("Attention", inputs, 2)
	for _, in := range inputs {
		a.steps = append(a.steps, steps(in.shape))
	}
	return Fuse("Attention", a.forward, func(in []*Node) *Node {
		scores := in[0].Scale(scale).MatMul(in[1].Transpose())
		if mask != nil {
			scores = scores.Add(in[3])
		}
		return scores.softmax(-1, emptySum).MatMul(in[2])
	}, inputs...)
}

// emptySum stands for the sum of a query without keys. Any other is at least 1.
const emptySum = 0.5

// attention gives each query a vector lane, and keeps the scores of a block of queries in cache.
type attention struct {
	queries, keys, depth, width int
	scale                       []float32
	batch                       []int
	steps                       [][]int // of each input
}

func (a *attention) forward(out []float32, in [][]float32) {
	const block = kernel.FoldWidth
	s := borrow()
	defer s.release()
	q, scores, y, sums := s.take(a.depth*block), s.take(a.keys*block), s.take(a.width*block), s.take(block)
	var mask []float32
	if len(in) > 3 {
		mask = s.zeros(a.keys * block)
	}
	heads := size(a.batch)
	for head := range heads {
		var own [4][]float32
		for i := range in {
			own[i] = in[i][offset(head, a.batch, a.steps[i]):]
		}
		for first := 0; first < a.queries; first += block {
			rows := min(block, a.queries-first)
			lanes := kernel.Padded(rows)
			view := func(data []float32) kernel.View { return kernel.View{Data: data, Stride: lanes} }
			if rows < lanes {
				clear(q)
			}
			kernel.Transpose(view(q), kernel.View{Data: own[0][first*a.depth:], Stride: a.depth}, rows, a.depth)
			kernel.Map(kernel.Scale, q[:a.depth*lanes], a.scale, q)
			kernel.Gemm(scores, kernel.Operand{Data: own[1]}, kernel.Operand{Data: q}, kernel.View{}, a.keys, lanes, a.depth)
			if mask != nil {
				kernel.Transpose(view(mask), kernel.View{Data: own[3][first*a.keys:], Stride: a.keys}, rows, a.keys)
				kernel.Map(kernel.Add, scores[:a.keys*lanes], nil, scores, mask)
			}
			exponentials(view(scores), sums[:lanes], a.keys, emptySum)
			values := kernel.Operand{Data: own[2], Transposed: true}
			kernel.Gemm(y, values, kernel.Operand{Data: scores}, kernel.View{}, a.width, lanes, a.keys)
			kernel.MapRows(kernel.Div, a.width, lanes, view(y), kernel.View{}, view(y), kernel.View{Data: sums})
			kernel.Transpose(kernel.View{Data: part(out, head, heads)[first*a.width:], Stride: a.width}, view(y), a.width, rows)
		}
	}
}
