package joint

import (
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Regularizer returns what score regularization makes of the gradient G, in G's
// shape. A set of which it leaves less than 1e-6 of ‖G‖ is not pushed.
type Regularizer func(p Push) *graph.Node

// Scaling returns the push u for the regularized gradient G, in G's shape. It
// stands for all of λ·β(t)·‖v‖/‖g‖·g.
type Scaling func(p Push) *graph.Node

// Push is what a Regularizer or a Scaling sees of the sets that advance
// together. Axis 0 counts the sets, and neither may mix them.
type Push struct {
	// G is the gradient g = ∇ₓh, in the shape [sets, n, dim]. On a path other than the
	// straight one, it may lack a positive factor that depends only on t.
	G *graph.Node
	// Norm is ‖G‖ over each whole set, in the shape [sets, 1, 1].
	Norm *graph.Node
	// S is the score s, and V the model's velocity v, in G's shape.
	S, V *graph.Node
	// T is the time t < 1, in the shape [1].
	T *graph.Node
	// Lambda is the setting λ.
	Lambda float64

	alpha, strength *graph.Node // α(t) and λ·β(t) of the named SR and schedule
}

// with returns p for another gradient.
func (p Push) with(g *graph.Node) Push {
	p.G, p.Norm = g, g.Norm(1)
	return p
}

// checkSettings is Settings.check, but a Regularizer or Scaling must have a label
// of its own. A residual knows its sampler only by the settings, so under a
// built-in name it would give wrong weights without an error.
func (s Sampler) checkSettings() error {
	named := s.Settings
	if s.Regularizer != nil {
		if slices.Contains([]SR{"", Off, Soft, Hard}, s.SR) {
			return fault.Input("a Regularizer needs a name of its own, for residuals to record: set SR to one, not to %q", s.SR)
		}
		named.SR = Off
	}
	if s.Scaling != nil {
		if slices.Contains([]Schedule{"", Sqrt, Linear, Cosine, Sigmoid}, s.Schedule) {
			return fault.Input("a Scaling needs a name of its own, for residuals to record: set Schedule to one, not to %q", s.Schedule)
		}
		named.Schedule = Sqrt
	}
	return named.check()
}

// regularizer applies the sampler's own Regularizer, or else the named SR.
func (p *plan) regularizer(push Push) *graph.Node {
	switch {
	case p.Regularizer != nil:
		return shaped("the regularizer", p.Regularizer(push), push.G)
	case p.SR == Off:
		return push.G
	}
	return regularize(push)
}

// scaling applies the sampler's own Scaling, or else the paper's.
func (p *plan) scaling(push Push) *graph.Node {
	if p.Scaling != nil {
		return shaped("the scaling", p.Scaling(push), push.G)
	}
	return scale(push)
}

// shaped returns a user's result, or ends the build if it is not shaped like g.
func shaped(source string, result, g *graph.Node) *graph.Node {
	if result == nil {
		panic(source + " gave nil, but must give a node in the shape of G")
	}
	if !slices.Equal(result.Shape(), g.Shape()) {
		panic(fmt.Sprintf("%s gave shape %v, but must keep G's shape %v", source, result.Shape(), g.Shape()))
	}
	return result
}
