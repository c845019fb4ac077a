package graph

import (
	"slices"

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
	a := &attention{
		queries: q.Dim(-2), keys: k.Dim(-2), depth: q.Dim(-1), width: v.Dim(-1), scale: []float32{float32(scale)}, beside: 1,
	}
	inputs := []*Node{q, k, v}
	if mask != nil {
		mask = mask.ranked(max(2, len(mask.shape)))
		inputs = append(inputs, mask.Broadcast(append(mask.Shape()[:len(mask.shape)-2], a.queries, a.keys)...))
	}
	inputs, a.batch = align("Attention", inputs, 2)
	for _, in := range inputs {
		a.views = append(a.views, View{Steps: steps(in.shape)})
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

// AttentionOfViews is Attention with no mask and no copies, for heads that lie within other tensors. q, k and v
// have the shape [..., heads, tokens, depth or width]. The result's heads lie side by side: [..., queries, heads, width].
func AttentionOfViews(q, k, v View, scale float64) *Node {
	views, last := []View{q, k, v}, len(q.Shape)-1
	for _, view := range views {
		view.check()
		if last < 2 || len(view.Shape) != last+1 || !slices.Equal(view.Shape[:last-1], q.Shape[:last-1]) {
			failf("AttentionOfViews cannot match queries of shape %v with keys %v and values %v", q.Shape, k.Shape, v.Shape)
		}
	}
	a := &attention{
		queries: q.Shape[last-1], keys: k.Shape[last-1], depth: q.Shape[last], width: v.Shape[last],
		scale: []float32{float32(scale)}, batch: q.Shape[:last-1], beside: q.Shape[last-2], views: views,
	}
	order := count(last + 1)
	order[last-2], order[last-1] = last-1, last-2
	return Fuse("Attention", a.forward, func(in []*Node) *Node {
		return Attention(q.read(in[0]), k.read(in[1]), v.read(in[2]), nil, scale).Transpose(order...)
	}, q.Of, k.Of, v.Of)
}

// attention gives each query a vector lane, and keeps the scores of a block of queries in cache.
type attention struct {
	queries, keys, depth, width int
	scale                       []float32
	batch                       []int
	beside                      int    // the number of heads that share a row of the result
	views                       []View // of each input
}

// matrix returns one head of input i.
func (a *attention) matrix(in [][]float32, i, head int) kernel.View {
	v := &a.views[i]
	return kernel.View{Data: in[i][v.Offset+offset(head, a.batch, v.Steps):], Stride: v.Steps[len(a.batch)]}
}

func (a *attention) forward(out []float32, in [][]float32) {
	const block = kernel.FoldWidth
	s := borrow()
	defer s.release()
	width := kernel.Whole(a.width)
	q, scores, y := s.rows(a.depth, block), s.rows(a.keys, block), s.rows(block, width)
	sums := s.take(block)
	var mask, padded kernel.View
	if len(in) > 3 {
		mask = s.rows(a.keys, block)
	}
	if width > a.width {
		padded = s.rows(a.keys, width)
	}
	for head := range size(a.batch) {
		queries, keys, values := a.matrix(in, 0, head), a.matrix(in, 1, head), a.matrix(in, 2, head)
		if width > a.width {
			for key := range a.keys {
				copy(padded.Data[key*width:][:a.width], values.Data[key*values.Stride:])
			}
			values = padded
		}
		result := kernel.View{Data: out[(head/a.beside*a.beside*a.queries+head%a.beside)*a.width:], Stride: a.beside * a.width}
		for first := 0; first < a.queries; first += block {
			rows := min(block, a.queries-first)
			lanes := kernel.Whole(rows)
			if rows < lanes {
				clear(q.Data)
			}
			kernel.Transpose(q, after(queries, first*queries.Stride), rows, a.depth)
			kernel.Map(kernel.Scale, q.Data, a.scale, q.Data)
			kernel.GemmViews(scores, keys, q, false, a.keys, lanes, a.depth)
			if mask.Data != nil {
				kernel.Transpose(mask, kernel.View{Data: a.matrix(in, 3, head).Data[first*a.keys:], Stride: a.keys}, rows, a.keys)
				kernel.MapRows(kernel.Add, a.keys, lanes, scores, kernel.View{}, scores, mask)
			}
			exponentials(scores, sums[:lanes], a.keys, emptySum)
			kernel.GemmViews(y, scores, values, true, rows, width, a.keys)
			for i, sum := range sums[:rows] {
				sums[i] = 1 / sum
			}
			kernel.MapRows(kernel.Scale, rows, a.width, after(result, first*result.Stride), kernel.View{Data: sums, Stride: 1}, y)
		}
	}
}
