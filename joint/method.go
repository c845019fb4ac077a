package joint

import (
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// push is steps 1 to 6 of the paper's sampler (arXiv 2511.17812), for states of shape [sets, n, dim].
func (p *plan) push(in inputs) (u *graph.Node, signs []*graph.Node) {
	// 1. v = v(x, t) is a constant. It predicts the end x̂₁ = x + (1 − t)·v and the start x̂₀ = x − t·v.
	x, v := in.x, in.v
	end, start := graph.Blend(in.toEnd, x, v), graph.Blend(in.toStart, x, v)

	// 2. y = φ(x̂₁).
	y := p.phi(in.scaled(end))

	// 3. K = D/m, where D_ij = ‖y_i − y_j‖² and m is their median, held constant.
	d := y.PairDistances()
	m := d.Median().Reshape(-1, 1)
	k := d.Mul(m.AtLeast(leastM).Reciprocal()).AtLeast(leastK)

	// 4. g = ∇ₓh.
	h := p.diversity(Sets{N: p.N, K: k, Features: y, Start: start})
	g := in.gradient(h, end, start)

	// 5 and 6. Regularize g with the score s ∝ t·v − x, and scale it. A Sampler may replace either.
	raw := Push{S: in.score, V: v, T: in.t, Lambda: p.Lambda, alpha: in.alpha, strength: in.strength}.with(g)
	regularized := raw.with(p.regularizer(raw))
	return p.scaling(regularized), p.vitalSigns(in.scaled(x), m, raw, regularized)
}

// 5. Where g·s < 0, scale g's part along s by α(t): g + max(0, (α − 1)·g·s/s·s)·s.
func regularize(p Push) *graph.Node {
	c := p.G.Along(p.S).Mul(p.alpha.Affine(1, -1))
	return p.G.AddScaled(c.AtLeast(0), p.S)
}

// 6. u = λ·β(t)·‖v‖/‖g‖·g, with both norms over the whole set.
func scale(p Push) *graph.Node {
	return p.G.MulRatio(p.V.Norm(1).Mul(p.strength), p.Norm)
}

// 7. dx/dt = v + u, which the solver integrates: x ← x + (v + u)·Δt for Euler.
func move(slope, v, u []float32) { kernel.Map(kernel.Add, slope, nil, v, u) }
