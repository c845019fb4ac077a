package metrics

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/neighbors"
)

// The cut-offs of LLDE's kernel, as multiples of the k that sets its bandwidth.
const (
	// PrintedCutoff is the paper's. It drops much of the kernel's mass, which
	// adds about 0.3 to the log density in two dimensions.
	PrintedCutoff = 3
	// WideCutoff leaves a bias of about 0.01.
	WideCutoff = 20
)

// LLDE is the local-likelihood density estimator of the paper's appendix
// (Loader 1996; Hjort and Jones 1996). Around each point it fits a quadratic
// log density at five bandwidths, the distances to the 10th, 15th, 25th, 35th
// and 50th neighbour, and combines them by their information.
type LLDE struct {
	// Cutoff ends the kernel at Cutoff·k neighbours. The default is WideCutoff.
	Cutoff int
	// Threads is the number of goroutines. The default is one for each core.
	Threads int
}

// Estimate returns, for each row of x, the log density there as the other rows
// give it, and the information (inverse variance) of that estimate. Where no
// bandwidth gives a usable fit, they are NaN and 0.
func (e LLDE) Estimate(ctx context.Context, x []float32, dim int) (logDensity, information []float64, err error) {
	cutoff := cmp.Or(e.Cutoff, WideCutoff)
	if err := limit.Range("the dimension", dim, 1, 64); err != nil {
		return nil, nil, err
	}
	if err := limit.Range("the cut-off", cutoff, 1, 1000); err != nil {
		return nil, nil, err
	}
	others := len(x)/dim - 1
	if others < 10 || kernel.FirstNotFinite(x) >= 0 {
		return nil, nil, fault.Input("LLDE needs more than 10 points, all finite, and has %d", others+1)
	}
	scales := slices.DeleteFunc([]int{10, 15, 25, 35, 50}, func(k int) bool { return k > others })
	used := func(k int) int { return min(others, max(cutoff*k, k+8)) }
	ranks := slices.Clone(scales)
	for _, k := range scales {
		ranks = append(ranks, used(k))
	}
	slices.Sort(ranks)
	logDensity, information = make([]float64, others+1), make([]float64, others+1)
	err = neighbors.Each(ctx, x, dim, slices.Compact(ranks), e.Threads, func(row int, near []neighbors.Neighbor) {
		// The offsets u, a row for each coordinate, then ‖u‖² and the kernel's weights.
		n := len(near)
		space := make([]float32, (dim+2)*n)
		for i, p := range near {
			for j := range dim {
				space[j*n+i] = x[p.Index*dim+j] - x[row*dim+j]
			}
			space[dim*n+i] = float32(p.Squared)
		}
		for _, k := range scales {
			if a, weight := localFit(space, dim, used(k), max(near[k-1].Squared, 1e-24), others); weight > 0 &&
				!math.IsInf(weight, 0) {
				logDensity[row], information[row] = logDensity[row]+weight*a, information[row]+weight
			}
		}
		logDensity[row] /= information[row]
	})
	return logDensity, information, err
}

// localFit returns â = log(m₀/n) + d·log h − ½·log det S − ½·μᵀS⁻¹μ for the
// squared bandwidth h2, and its information n_eff·h^d·e^â/R(K).
func localFit(space []float32, dim, used int, h2 float64, others int) (a, information float64) {
	row := func(j int) []float32 { return space[j*len(space)/(dim+2):][:used] }
	w := row(dim + 1)
	kernel.Map(kernel.Scale, w, []float32{float32(-0.5 / h2)}, row(dim))
	kernel.Map(kernel.Exp, w, nil, w)
	var total, squares float64
	for _, wi := range w {
		total, squares = total+float64(wi), squares+float64(wi*wi)
	}
	mean, covariance := make([]float64, dim), mat.NewSymDense(dim, nil)
	for j := range dim {
		for l := range j + 1 {
			var first, second float64
			u, v := row(j), row(l)
			for i, wi := range w {
				first, second = first+float64(wi*u[i]), second+float64(wi*u[i]*v[i])
			}
			mean[j] = first / total
			covariance.SetSym(j, l, second/total-mean[j]*mean[l])
		}
	}
	d := float64(dim)
	// m₀ carries the factor (2π)^(−d/2)·h^(−d), so â is the log density at u = 0 of N(μ, S), scaled.
	a = math.Log(total/float64(others)) + gaussian(mean, covariance, 1e-9*h2)(make([]float32, dim))
	return a, total * total / squares * math.Exp(a+d/2*math.Log(4*math.Pi*h2))
}
