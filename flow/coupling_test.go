package flow_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestSimplexRowsAreEquallyOpposed(t *testing.T) {
	const dim = 40000 // The coordinates are independent, so each is a draw.
	for _, n := range []int{1, 2, 5} {
		x := make([]float32, n*dim)
		flow.Simplex.Noise(n, dim)(x, rand.New(rand.NewPCG(1, 2)))
		for a := range n {
			for b := range a + 1 {
				var product float64
				for j := range dim {
					product += float64(x[a*dim+j]*x[b*dim+j]) / dim
				}
				want := 1.0
				if a != b {
					want = -1 / float64(n-1)
				}
				tu.Near(t, fmt.Sprintf("the covariance of rows %d and %d of %d", a, b, n), product, want, 4*math.Sqrt(2.0/dim))
			}
		}
	}
}

func TestCouplingsDependOnlyOnTheirStream(t *testing.T) {
	const n, dim = 6, 2100
	for _, coupling := range []flow.Coupling{flow.Sobol, flow.Simplex} {
		tu.OK(t, coupling.Check())
		noise, x := coupling.Noise(n, dim), make([]float32, n*dim)
		noise(x, rand.New(rand.NewPCG(1, 2)))
		first := slices.Clone(x)
		noise(x, rand.New(rand.NewPCG(3, 4)))
		if slices.Equal(x, first) {
			t.Errorf("%s ignores its stream", coupling)
		}
		noise(x, rand.New(rand.NewPCG(1, 2)))
		tu.Close(t, x, first, 0)
	}
}

func BenchmarkNoise(b *testing.B) {
	for _, coupling := range []flow.Coupling{flow.Independent, flow.Sobol, flow.Simplex} {
		for _, size := range [][2]int{{128, 2}, {64, 262144}} {
			b.Run(fmt.Sprintf("%s/%dx%d", coupling, size[0], size[1]), func(b *testing.B) {
				noise, x, rng := coupling.Noise(size[0], size[1]), make([]float32, size[0]*size[1]), rand.New(rand.NewPCG(1, 2))
				b.ReportAllocs()
				for b.Loop() {
					noise(x, rng)
				}
			})
		}
	}
}

func TestSobolDoesNoHarmInManyDimensions(t *testing.T) {
	// With z = Σⱼ xⱼ/√dim, the mean of z² over n independent rows has the variance 2/n.
	// Unpadded Sobol' points have about 1.4 times that.
	const n, dim, draws = 16, 160, 2000
	noise, x, rng := flow.Sobol.Noise(n, dim), make([]float32, n*dim), rand.New(rand.NewPCG(1, 2))
	var ratio float64
	for range draws {
		noise(x, rng)
		var miss float64
		for row := range slices.Chunk(x, dim) {
			var sum float64
			for _, z := range row {
				sum += float64(z)
			}
			miss += (sum*sum/dim - 1) / n
		}
		ratio += miss * miss / (2.0 / n) / draws
	}
	if ratio > 1.2 {
		t.Errorf("the squared error is %.2f times that of independent noise", ratio)
	}
}
