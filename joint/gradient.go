package joint

import (
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/kernel"
)

const (
	// degenerate is the ratio of the median m to the mean of ‖φ(x)‖² below which
	// the predicted ends differ only by rounding, as they do at t = 0.
	degenerate = 1e-10
	// leastK keeps objectives finite when two samples coincide.
	leastK = 1e-10
)

// linear is the combination a·x + b·y of two states. Scores, predicted ends
// and predicted starts are all such combinations, and are seldom worth storing.
type linear struct {
	a, b float64
	x, y []float32
}

func (l linear) at(i int) float64 { return l.a*float64(l.x[i]) + l.b*float64(l.y[i]) }

// gradient computes g = ∇ₓh for a number of sets, with v held constant.
type gradient struct {
	program     *graph.Program
	end, start  []float32 // x̂₁ and x̂₀; start is filled only if h reads it
	readsStart  bool
	coefficient []float32
}

func (p *plan) newGradient(sets int) (*gradient, error) {
	rows := sets * p.N
	g := &gradient{end: make([]float32, rows*p.dim), coefficient: make([]float32, 2)}
	var err error
	g.program, err = graph.Compile(func(gr *graph.Graph) []*graph.Node {
		x, end, start := gr.Input(rows, p.dim), gr.Input(rows, p.dim), gr.Input(sets, p.N, p.dim)
		y := p.features(end).Reshape(sets, p.N, -1)
		distances := y.PairDistances()
		m := distances.Median()
		k := distances.Mul(m.AtLeast(1e-30).Reciprocal().Reshape(sets, 1)).AtLeast(leastK)
		h := p.objective(Sets{N: p.N, K: k, Features: y, Start: start})
		if !slices.Equal(h.Shape(), []int{sets}) {
			panic(fmt.Sprintf("the objective has shape %v, but must have one value for each of %d sets", h.Shape(), sets))
		}
		floor := p.features(x).Square().Reshape(sets, -1).Sum(1).Scale(degenerate / float64(p.N))
		if g.readsStart = h.DependsOn(start); g.readsStart {
			return append([]*graph.Node{m.Sub(floor)}, graph.Grad(h, end, start)...)
		}
		return append([]*graph.Node{m.Sub(floor)}, graph.Grad(h, end)...)
	})
	if g.start = g.end; g.readsStart {
		g.start = make([]float32, len(g.end))
	}
	return g, err
}

func (g *gradient) store(dst []float32, l linear) {
	g.coefficient[0], g.coefficient[1] = float32(l.a), float32(l.b)
	kernel.Map(kernel.Blend, dst, g.coefficient, l.x, l.y)
}

// of returns g up to a positive factor, and for each set a number that is
// positive unless the set is degenerate.
func (g *gradient) of(x []float32, end, start linear) (direction, live []float32, err error) {
	g.store(g.end, end)
	if g.readsStart {
		g.store(g.start, start)
	}
	out, err := g.program.Run(x, g.end, g.start)
	if err != nil {
		return nil, nil, err
	}
	if !g.readsStart {
		return out[1], out[0], nil
	}
	g.store(g.end, linear{end.a, start.a, out[1], out[2]}) // the chain rule, through x̂₁ and x̂₀
	return g.end, out[0], nil
}
