package flow

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/internal/numeric/random"
)

// mostCorners bounds a simplex, whose cost for each row grows with its corners.
const mostCorners = 512

// orthogonal fills n rows with the corners of as few regular simplices as fit in the dimension.
func orthogonal(x []float32, n, dim int, rng *rand.Rand) {
	most := min(dim+1, mostCorners)
	for left := (n + most - 1) / most; left > 0; left-- {
		size := len(x) / dim / left * dim
		corners(x[:size], dim, rng)
		x = x[size:]
	}
}

// corners makes the rows point to the corners of a regular simplex that is turned at random. Each direction is
// uniform, and the lengths are a stratified draw from χ, so each row is N(0, I).
func corners(x []float32, dim int, rng *rand.Rand) {
	random.Normals(rng, x)
	rows, blas := slices.Collect(slices.Chunk(x, dim)), blas32.Implementation()
	n := len(rows)
	if n == 1 {
		return
	}
	for j := 1; j < n; j++ { // Gram and Schmidt make the rows after the first a uniform frame q.
		for _, q := range rows[1:j] {
			blas.Saxpy(dim, -blas.Sdot(dim, rows[j], 1, q, 1), q, 1, rows[j], 1)
		}
		blas.Sscal(dim, 1/blas.Snrm2(dim, rows[j], 1), rows[j], 1)
	}
	// Helmert's corner i is Σ_{j>i} q_j/√(j(j+1)) − i·q_i/√(i(i+1)), of length √((n−1)/n).
	later, slice := make([]float32, dim), rng.Perm(n)
	for i := n - 1; i >= 0; i-- {
		u := min(max((float64(slice[i])+rng.Float64())/float64(n), 1e-12), 1-1e-12)
		length := float32(math.Sqrt(distuv.ChiSquared{K: float64(dim)}.Quantile(u) * float64(n) / float64(n-1)))
		share := float32(1 / math.Sqrt(float64(max(i, 1)*(i+1))))
		for k, q := range rows[i] {
			rows[i][k], later[k] = length*(later[k]-float32(i)*share*q), later[k]+share*q
		}
	}
}
