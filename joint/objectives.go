package joint

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/choice"
)

// Objective returns the diversity h of each set, in the shape [sets]. The
// sampler derives its gradient, and pushes the samples towards higher h.
type Objective func(s Sets) *graph.Node

// Sets is what an objective sees of the sets that advance together.
type Sets struct {
	// N is the number of samples in a set.
	N int
	// K holds ‖y_i − y_j‖²/m for the pairs i < j, in the shape [sets, pairs].
	// m is the set's median, held constant. K is never below 1e-10.
	K *graph.Node
	// Features holds y = φ(x̂₁) for the predicted ends x̂₁, in the shape [sets, n, features].
	Features *graph.Node
	// Start holds the predicted noise x̂₀, in the shape [sets, n, dim].
	Start *graph.Node
}

// ObjectiveNames lists the built-in objectives.
func ObjectiveNames() []string {
	return []string{"none", "log-barrier", "reciprocal", "pg", "dpp", "harmonic-dpp", "diverseflow", "chebyshev", "power"}
}

// objective returns the built-in objective that the settings name, or nil for none.
func (s Settings) objective(dim int) (Objective, error) {
	radius := s.QualityRadius
	if radius < 0 && s.Objective == "diverseflow" {
		radius = distuv.ChiSquared{K: float64(dim)}.Quantile(0.95)
	}
	return map[string]Objective{
		"log-barrier": logBarrier, "reciprocal": reciprocal, "pg": particleGuidance, "dpp": dpp, "harmonic-dpp": harmonicDPP,
		"diverseflow": diverseFlow(radius, s.QualityFloor), "chebyshev": chebyshev(s.order()), "power": power(s.order()),
	}[s.Objective], choice.Check("objective", s.Objective, ObjectiveNames()...)
}

// order returns R, or 0 for an objective that has none.
func (s Settings) order() int {
	standard, has := map[string]int{"chebyshev": 1, "power": 4}[s.Objective]
	if !has {
		return 0
	}
	return cmp.Or(s.Order, standard)
}

// logBarrier is Σ_{i<j} log(1 − e^{−K}).
func logBarrier(s Sets) *graph.Node { return s.K.Log1mExp().Sum(1) }

// reciprocal is −Σ_{i<j} 1/K.
func reciprocal(s Sets) *graph.Node { return s.K.Reciprocal().Sum(1).Neg() }

// particleGuidance is −Σ_{ij} e^{−K} (Corso et al., arXiv 2310.13102).
func particleGuidance(s Sets) *graph.Node { return s.K.Neg().Exp().Sum(1).Affine(-2, -float64(s.N)) }

// jitter keeps L's determinant from vanishing when samples coincide.
const jitter = 1e-3

// determinantal is log det(L + jitter·I) − log det(L + I), for the pairs of an L whose diagonal is 1.
func determinantal(l *graph.Node) *graph.Node { return l.PairLogDet(1 + jitter).Sub(l.PairLogDet(2)) }

// dpp takes L = e^{−K}.
func dpp(s Sets) *graph.Node { return determinantal(s.K.Neg().Exp()) }

// harmonicDPP takes L = Σ_r a_r·T_r(cos θ) / Σ_r a_r, with a₀ = 1 and
// a_r = 2·(1 − r/n) for r < n, where θ is the angle between two samples' features.
func harmonicDPP(s Sets) *graph.Node {
	a := []float64{1 / float64(s.N)} // Σ a_r = n
	for r := 1; r < s.N; r++ {
		a = append(a, 2*float64(s.N-r)/float64(s.N*s.N))
	}
	length := s.Features.Square().Sum(2).AtLeast(1e-20).Sqrt().Reshape(-1, s.N, 1)
	cos := s.Features.Div(length).PairDistances().Affine(-0.5, 1)
	return determinantal(cos.Chebyshev(a...))
}

// diverseFlow takes L_ij = q_i·q_j·e^{−K_ij}, with the quality
// q = max(floor, exp(−max(0, ‖x̂₀‖² − radius))) (Morshed and Boddeti, CVPR 2025).
func diverseFlow(radius, floor float64) Objective {
	return func(s Sets) *graph.Node {
		q := s.Start.Square().Sum(2).Affine(1, -radius).AtLeast(0).Neg().Exp().AtLeast(floor)
		l := s.K.Neg().Exp().PairMatrix(1).Mul(q.Reshape(-1, s.N, 1)).Mul(q.Reshape(-1, 1, s.N))
		return l.LogDet(jitter).Sub(l.LogDet(1))
	}
}

// squaredSums is −Σ_{r=1..order} [1 + (2/n)·Σ_{i<j} term(r, e^{−K})]².
func squaredSums(order int, term func(r int, k *graph.Node) *graph.Node) Objective {
	return func(s Sets) *graph.Node {
		h := s.K.Graph().Full(0, s.K.Dim(0))
		for r := 1; r <= order; r++ {
			h = h.Sub(term(r, s.K).Sum(1).Affine(2/float64(s.N), 1).Square())
		}
		return h
	}
}

// chebyshev is the paper's formula as printed. Above order 1 it attracts samples.
func chebyshev(order int) Objective {
	return squaredSums(order, func(r int, k *graph.Node) *graph.Node {
		return k.Neg().Exp().Chebyshev(append(slices.Repeat([]float64{0}, r), 1)...)
	})
}

// power is our variant of chebyshev, with powers in place of the polynomials.
func power(order int) Objective {
	return squaredSums(order, func(r int, k *graph.Node) *graph.Node { return k.Scale(-float64(r)).Exp() })
}
