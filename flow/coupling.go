package flow

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/sobol"
)

// Coupling names a way to draw the noise of a set. Under every one, each row
// is exactly N(0, I), so a coupling alone biases no average. The empty name
// means Independent.
type Coupling string

// The couplings.
const (
	Independent Coupling = "independent"
	// Antithetic follows each row z with −z. The last of an odd number has no partner.
	Antithetic Coupling = "antithetic"
	// Latin puts one row into each of the n equally likely slices of every coordinate.
	Latin Coupling = "latin"
	// Lattice maps the rank-1 lattice {i·z/n + Δ}, with a uniform shift Δ,
	// through the normal quantile (Cranley and Patterson 1976).
	Lattice Coupling = "lattice"
	// Sobol maps the first n points of a Sobol' sequence, with Owen's nested scrambling,
	// through the normal quantile. It is best balanced when n is a power of two.
	Sobol Coupling = "sobol"
	// Simplex centres independent noise ε: zᵢ = √(n/(n−1))·(εᵢ − mean ε) (arXiv 2605.11311).
	// Any two rows have the correlation −1/(n−1). A lone row stays as drawn.
	Simplex Coupling = "simplex"
	// Orthogonal points the rows to the corners of regular simplices that are turned at random. Where Simplex
	// removes the linear part of f from a mean, dim + 1 such rows also remove nearly all of its quadratic part.
	Orthogonal Coupling = "orthogonal"
)

// Check returns an error if the coupling is unknown.
func (c Coupling) Check() error {
	return choice.Check("coupling", cmp.Or(c, Independent), Independent, Antithetic, Latin, Lattice, Sobol, Simplex, Orthogonal)
}

// Noise returns a function that fills x with n rows in the given dimension.
// Several goroutines may call it at once.
func (c Coupling) Noise(n, dim int) func(x []float32, rng *rand.Rand) {
	// quantile maps a position within one of n slices.
	quantile := func(slice int, within float64) float32 { return normal((float64(slice) + within) / float64(n)) }
	switch c {
	case Antithetic:
		return func(x []float32, rng *rand.Rand) {
			for pair := range slices.Chunk(x, 2*dim) {
				random.Normals(rng, pair[:dim])
				for j, z := range pair[:len(pair)-dim] {
					pair[dim+j] = -z
				}
			}
		}
	case Latin:
		return func(x []float32, rng *rand.Rand) {
			order := rng.Perm(n)
			for j := range dim {
				rng.Shuffle(n, func(a, b int) { order[a], order[b] = order[b], order[a] })
				for i, slice := range order {
					x[i*dim+j] = quantile(slice, rng.Float64())
				}
			}
		}
	case Lattice:
		z := generator(n, dim)
		return func(x []float32, rng *rand.Rand) {
			for j := range dim {
				first, within := rng.IntN(n), rng.Float64()
				for i := range n {
					x[i*dim+j] = quantile((first+i*z[j%len(z)])%n, within)
				}
			}
		}
	case Sobol:
		return func(x []float32, rng *rand.Rand) { sobol.Fill(x, n, rng, normal) }
	case Orthogonal:
		return func(x []float32, rng *rand.Rand) { orthogonal(x, n, dim, rng) }
	case Simplex:
		return func(x []float32, rng *rand.Rand) {
			random.Normals(rng, x)
			if n > 1 {
				centre(x, n, dim)
			}
		}
	}
	return func(x []float32, rng *rand.Rand) { random.Normals(rng, x) }
}

// normal is the quantile of N(0, 1), kept finite at either end.
func normal(u float64) float32 {
	return float32(mathext.NormalQuantile(min(max(u, 0x1p-53), 1-0x1p-53)))
}

// centre subtracts the mean of n rows from each, and restores their unit variance.
func centre(x []float32, n, dim int) {
	mean := make([]float64, dim)
	for row := range slices.Chunk(x, dim) {
		for j, z := range row {
			mean[j] += float64(z) / float64(n)
		}
	}
	scale := math.Sqrt(float64(n) / float64(n-1))
	for row := range slices.Chunk(x, dim) {
		for j, z := range row {
			row[j] = float32(scale * (float64(z) - mean[j]))
		}
	}
}

// generator chooses a lattice's vector z component by component, each the
// number prime to n that gives the least worst-case error in a Korobov space
// with equal weights (Sloan and Reztsov 2002). Beyond 64 dimensions it repeats.
func generator(n, dim int) (z []int) {
	factor, products := make([]float64, n), slices.Repeat([]float64{1}, n)
	for i := range factor {
		u := float64(i) / float64(n)
		factor[i] = 1 + 0.1*2*math.Pi*math.Pi*(u*u-u+1.0/6)
	}
	for range min(dim, 64) {
		best, least := 1, math.Inf(1)
		for candidate := 1; candidate <= n/2; candidate++ {
			var sum float64
			for i, p := range products {
				sum += p * factor[i*candidate%n]
			}
			if sum < least*(1-1e-9) && gcd(candidate, n) == 1 { // The margin keeps rounding from deciding ties.
				best, least = candidate, sum
			}
		}
		for i := range products {
			products[i] *= factor[i*best%n]
		}
		z = append(z, best)
	}
	return z
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
