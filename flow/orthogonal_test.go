package flow_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestOrthogonalRowsAreNormalAndCancelAQuadratic(t *testing.T) {
	const n, dim, sets = 65, 64, 400
	draw, rng := flow.Orthogonal.Noise(n, dim), rand.New(rand.NewPCG(1, 2))
	var firsts, lasts, means []float64
	for range sets {
		z, mean := make([]float32, n*dim), 0.0
		draw(z, rng)
		for row := range slices.Chunk(z, dim) {
			mean += float64(row[0]+row[1]*row[2]+row[3]*row[3]) / n
		}
		for j := range dim {
			firsts, lasts = append(firsts, float64(z[j])), append(lasts, float64(z[(n-1)*dim+j]))
		}
		means = append(means, mean)
	}
	for _, row := range [][]float64{firsts, lasts} {
		tu.Close(t, []float64{stat.Mean(row, nil), stat.Variance(row, nil), stat.ExKurtosis(row, nil)}, []float64{0, 1, 0}, 0.1)
	}
	tu.Near(t, "the mean", stat.Mean(means, nil), 1, 0.01)
	tu.Near(t, "the error against independent rows'", stat.Variance(means, nil)*n/4, 0, 0.04)
}
