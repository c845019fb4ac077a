package joint

import (
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// This file compiles the graph of method.go, feeds it, and deals with degenerate sets.

const (
	// degenerate is the ratio of the median m to the mean of ‖φ(x)‖² below which
	// the predicted ends differ only by rounding, as they do at t = 0.
	degenerate = 1e-10
	// leastM and leastK keep K and the objectives finite when samples coincide.
	leastM, leastK = 1e-30, 1e-10
	// cancelled is the share of ‖g‖ below which SR has left nothing but rounding.
	cancelled = 1e-6
)

// inputs holds what the push depends on.
type inputs struct {
	x, v, score        *graph.Node // [sets, n, dim]
	toEnd, toStart     *graph.Node // the path's factors of x and v in x̂₁ and in x̂₀
	t, alpha, strength *graph.Node // t, α(t) and λ·β(t)
	factors            *graph.Node // [sets, 1, dim], for the features standardized, or nil
}

// scaled returns states in the units of the features.
func (in inputs) scaled(x *graph.Node) *graph.Node {
	if in.factors == nil {
		return x
	}
	return x.Mul(in.factors)
}

// gradient returns ∇ₓh by the chain rule through x̂₁ and x̂₀. If h reads only x̂₁,
// it leaves out the factor ∂x̂₁/∂x, which is 1 on the straight path and never turns g.
func (in inputs) gradient(h, end, start *graph.Node) *graph.Node {
	if h.DependsOn(start) {
		return graph.Grad(h, in.x)[0]
	}
	return graph.Grad(h, end)[0]
}

// phi returns the features of states, in the shape [sets, n, features].
func (p *plan) phi(x *graph.Node) *graph.Node {
	return p.features(x.Reshape(-1, p.dim)).Reshape(x.Dim(0), p.N, -1)
}

// diversity returns h, or ends the build if the objective gives the wrong shape.
func (p *plan) diversity(s Sets) *graph.Node {
	h := p.objective(s)
	if sets := s.K.Dim(0); !slices.Equal(h.Shape(), []int{sets}) {
		panic(fmt.Sprintf("the objective has shape %v, but must have one value for each of %d sets", h.Shape(), sets))
	}
	return h
}

// vitalSigns returns three numbers for each set: 1 if its predicted ends are apart,
// 1 if SR has left more than rounding of g, and ‖g‖ after SR.
func (p *plan) vitalSigns(x, m *graph.Node, raw, regularized Push) []*graph.Node {
	apart := p.phi(x).NormBelow(m.Sqrt().Scale(math.Sqrt(float64(p.N)/degenerate)).Reshape(-1, 1, 1))
	left := raw.G.NormBelow(regularized.Norm.Scale(1 / cancelled))
	return []*graph.Node{apart, left, regularized.Norm}
}

// pusher computes the push u for a number of sets.
type pusher struct {
	*plan
	program *graph.Program
	scalars [9]float32 // the inputs that depend only on t

	// For the features standardized, factors has a row for each set. The last row measured was for a condition.
	factors, measured []float32
	condition         int
}

func (p *plan) newPusher(sets int) (*pusher, error) {
	var factors []float32
	if p.standardizes() {
		factors = make([]float32, sets*p.dim)
	}
	program, err := graph.Compile(func(g *graph.Graph) []*graph.Node {
		in := inputs{x: g.Input(sets, p.N, p.dim), v: g.Input(sets, p.N, p.dim), score: g.Input(sets, p.N, p.dim)}
		in.toEnd, in.toStart = g.Input(2), g.Input(2)
		toScore := g.Input(2)
		in.t, in.alpha, in.strength = g.Input(1), g.Input(1), g.Input(1)
		if factors != nil {
			in.factors = g.Input(sets, 1, p.dim)
		}
		if p.Model.Score == nil {
			in.score = graph.Blend(toScore, in.x, in.v)
		}
		u, signs := p.push(in)
		return append([]*graph.Node{u}, signs...)
	})
	if err != nil {
		return nil, err
	}
	return &pusher{plan: p, program: program, factors: factors}, nil
}

// at returns u, which is valid until the next call. first is the index of the first set.
func (p *pusher) at(x, v []float32, s linear, t float64, first int) ([]float32, error) {
	path := p.Model.Path.At(t)
	endX, endV := path.End()
	scoreX, scoreV := path.Score()
	k := p.scalars[:0]
	for _, c := range [...]float64{
		endX, endV, -path.Sigma * scoreX, -path.Sigma * scoreV, scoreX, scoreV, t, p.SR.alpha(t), p.Lambda * p.Schedule.beta(t),
	} {
		k = append(k, float32(c))
	}
	in := append(make([][]float32, 0, 10), x, v, s.y, k[0:2], k[2:4], k[4:6], k[6:7], k[7:8], k[8:9])
	if p.factors != nil {
		in = append(in, p.factors)
	}
	out, err := p.program.Run(in...)
	if err != nil {
		return nil, err
	}
	u, apart, left, norm := out[0], out[1], out[2], out[3]
	size := p.N * p.dim
	for set := range norm {
		if apart[set] != 0 && !isFinite(float64(norm[set])) {
			return nil, p.notFinite(first + set)
		}
		if apart[set] == 0 || left[set] == 0 {
			clear(u[set*size:][:size])
		}
	}
	if p.Scaling != nil {
		if i := kernel.FirstNotFinite(u); i >= 0 {
			return nil, fmt.Errorf("the scaling %s is not finite for set %d", p.Schedule, first+i/size)
		}
	}
	return u, nil
}

// notFinite is the error for a set whose regularized gradient is not finite.
func (p *pusher) notFinite(set int) error {
	if p.Regularizer != nil {
		return fmt.Errorf("the gradient of the objective %s after the regularization %s is not finite for set %d",
			p.Objective, p.SR, set)
	}
	return fmt.Errorf("the gradient of the objective %s is not finite for set %d", p.Objective, set)
}

func isFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
