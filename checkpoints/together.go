package checkpoints

import (
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/beside"
)

// Together returns one field for several results of Where on the same flow, each under the class of the model that its
// Given returned. A row finds its own by flow.ConditionsOf. The result is nil if they cannot share a batch, as when they repaint.
func Together(flows []*Flow, models []flow.Model) flow.Field {
	film, ok := flows[0].film()
	if !ok || flows[0].Images != nil {
		return nil
	}
	size := film.Size()
	dim, width := size.Dim, size.Classes+size.Context
	wide := flow.FromGraph(dim+width, func(x, t *graph.Node) *graph.Node {
		side := x.Slice(1, dim, dim+width)
		return graph.Concat(1, film.GraphWith(x.Slice(1, 0, dim), t, side), side)
	})
	conditional, free := beside.Field{Wide: wide, In: dim, Out: dim}, beside.Field{Wide: wide, In: dim, Out: dim}
	for k, f := range flows {
		side := make([]float32, width)
		if f.narrowed != nil {
			copy(side[size.Classes:], f.narrowed.context)
		}
		free.Conditions = append(free.Conditions, slices.Clone(side))
		if class := slices.Index(f.Classes, models[k].Condition); class >= 0 {
			side[class] = 1
		}
		conditional.Conditions = append(conditional.Conditions, side)
	}
	if models[0].Guidance != 0 {
		return flow.Guide(conditional, free, models[0].Guidance)
	}
	return conditional
}
