package pytorch

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/numeric/random"
)

// mismatch measures how far a field is from the flow of its own samples.
//
// Flow matching gives v(x, t) = E[α′X₁ + σ′X₀ | X_t = x] (Lipman et al., arXiv
// 2210.02747). So if X₁ is drawn from the flow and X₀ afresh, no function of X_t
// explains any of α′X₁ + σ′X₀ − v(X_t, t). The result is the mean square that a
// linear fit on X_t and v does explain, over five times. Unlike the start check
// it sees the whole path. The noise is the same for every field.
func mismatch(ctx context.Context, m flow.Model) (float64, error) {
	const rows, steps = 1024, 10
	d := m.Field.Dim()
	velocity := func(v, x []float32, t float64) error {
		return m.Field.Velocity(ctx, v, x, slices.Repeat([]float32{float32(t)}, len(x)/d))
	}
	data, noise := make([]float32, rows*d), make([]float32, rows*d)
	rng := random.New(0, random.Weights, 0)
	random.Normals(rng, data)
	random.Normals(rng, noise)
	err := flow.Midpoint.Integrate(ctx, flow.Uniform(steps), data, func(v, x []float32, at flow.Stage) error {
		return velocity(v, x, at.T)
	})
	if err != nil {
		return 0, err
	}
	// Each sample meets its noise with both signs, which cancels most of the fit that chance would give.
	data = slices.Repeat(data, 2)
	for _, z := range noise {
		noise = append(noise, -z)
	}
	x, v, residual := make([]float32, len(data)), make([]float32, len(data)), make([]float64, len(data))
	times, sum := []float64{0.1, 0.3, 0.5, 0.7, 0.9}, 0.0
	for _, t := range times {
		p := m.Path.At(t)
		for i := range x {
			x[i] = float32(p.Alpha)*data[i] + float32(p.Sigma)*noise[i]
		}
		if err := velocity(v, x, t); err != nil {
			return 0, err
		}
		for i := range x {
			residual[i] = p.DAlpha*float64(data[i]) + p.SigmaDSigma/p.Sigma*float64(noise[i]) - float64(v[i])
		}
		sum += explained(residual, x, v, d)
	}
	return sum / float64(len(times)), nil
}

// explained returns the mean square of the least-squares fit of y on 1, x and v, all with rows of d.
// It fits a few coordinates at a time, so that the terms stay far fewer than the rows.
func explained(y []float64, x, v []float32, d int) float64 {
	const block = 8
	rows, sum := len(y)/d, 0.0
	for from := 0; from < d; from += block {
		width := min(block, d-from)
		terms, targets := mat.NewDense(rows, 2*width+1, nil), mat.NewDense(rows, width, nil)
		for i := range rows {
			terms.Set(i, 2*width, 1)
			for j := range width {
				terms.Set(i, j, float64(x[i*d+from+j]))
				terms.Set(i, width+j, float64(v[i*d+from+j]))
				targets.Set(i, j, y[i*d+from+j])
			}
		}
		// With the terms B, the fit's sum of squares is tr((BᵀY)ᵀ(BᵀB)⁻¹BᵀY). A small ridge allows for a linear v.
		var gram mat.SymDense
		gram.SymOuterK(1, terms.T())
		for j := range 2*width + 1 {
			gram.SetSym(j, j, gram.At(j, j)*(1+1e-8)+1e-8)
		}
		var cholesky mat.Cholesky
		var moments, fit mat.Dense
		moments.Mul(terms.T(), targets)
		if !cholesky.Factorize(&gram) || cholesky.SolveTo(&fit, &moments) != nil {
			return math.Inf(1)
		}
		fit.MulElem(&fit, &moments)
		sum += mat.Sum(&fit)
	}
	return sum / float64(len(y))
}
