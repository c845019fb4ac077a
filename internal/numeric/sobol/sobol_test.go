package sobol

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// cube returns n scrambled points of the unit cube.
func cube(n, dim int, rng *rand.Rand) []float32 {
	x := make([]float32, n*dim)
	Fill(x, n, rng, func(u float64) float32 { return float32(int(u*(1<<24))) / (1 << 24) }) // never rounded up
	return x
}

func TestUnscrambledPointsAreSciPys(t *testing.T) {
	var golden struct {
		First [][]uint32
		Sums  []uint64
	}
	tu.OK(t, json.Unmarshal(tu.Must(os.ReadFile("testdata/scipy.json")), &golden))
	if len(golden.Sums) != tabled || len(directions()) != tabled {
		t.Fatalf("%d sums and %d coordinates, not %d", len(golden.Sums), len(directions()), tabled)
	}
	points := make([]uint32, 1<<14)
	for j, want := range golden.First {
		column(points[:16], j, 4)
		if !slices.Equal(points[:16], want) {
			t.Errorf("coordinate %d begins %v, not %v", j, points[:16], want)
		}
	}
	for j, want := range golden.Sums {
		column(points, j, 14)
		var sum uint64
		for i, slice := range points {
			sum += uint64((i+1)*(i+1)) * uint64(slice)
		}
		if sum%9973 != want {
			t.Errorf("coordinate %d differs from SciPy's", j)
		}
	}
}

func TestNoTwoPointsShareASlice(t *testing.T) {
	for _, c := range []struct{ n, slices, dim int }{{1, 1, 3}, {10, 16, 17}, {64, 64, 2*tabled + 5}, {4096, 4096, 20}} {
		taken := make([]bool, c.dim*c.slices)
		for i, u := range cube(c.n, c.dim, rand.New(rand.NewPCG(1, 2))) {
			cell := i%c.dim*c.slices + int(u*float32(c.slices))
			if taken[cell] {
				t.Fatalf("%+v: two points share a slice of coordinate %d", c, i%c.dim)
			}
			taken[cell] = true
		}
	}
}

func TestEachBlockBeginsWithANet(t *testing.T) {
	const n, block = 128, 32
	const dim = block + 2
	x := cube(n, dim, rand.New(rand.NewPCG(1, 2)))
	for _, j := range []int{0, block} {
		for across := 1; across <= n; across *= 2 { // Every dyadic box of area 1/n holds one point.
			counts := make([]float64, n)
			for row := range slices.Chunk(x, dim) {
				counts[int(row[j]*float32(across))+across*int(row[j+1]*float32(n/across))]++
			}
			tu.Close(t, counts, slices.Repeat([]float64{1}, n), 0)
		}
	}
}

func TestBlocksAreNotAligned(t *testing.T) {
	const n, block, draws = 32, 16, 1000
	const dim = block + 1
	rng := rand.New(rand.NewPCG(1, 2))
	var square float64
	for range draws {
		var agreement float64
		for row := range slices.Chunk(cube(n, dim, rng), dim) {
			if (row[0] < 0.5) == (row[block] < 0.5) {
				agreement++
			} else {
				agreement--
			}
		}
		square += agreement * agreement / (n * n) / draws
	}
	// The halves' correlation has the variance 1/(n−1) in a random order, and 1 in the same order.
	tu.Near(t, "the variance of the correlation", square, 1.0/(n-1), 0.01)
}
