package selection

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func choose(features []float32, count, n int, spread float64, rng *rand.Rand) Hand {
	return Choose(Between(slices.Clone(features), count), n, spread, rng)
}

func TestEachCandidateExpectsAnEqualShare(t *testing.T) {
	previews := map[string]func(i int) float32{
		"varied":   func(i int) float32 { return float32(math.Sin(float64(i * i))) },
		"constant": func(int) float32 { return 7 },
		"tied":     func(i int) float32 { return float32(i / 11) },
		"outliers": func(i int) float32 { return float32(math.Pow(10, float64(3*i-10))) },
	}
	for name, preview := range previews {
		for _, c := range []struct {
			count, n int
			spread   float64
		}{{12, 4, 0}, {13, 4, 0}, {13, 4, 1}, {4, 4, 0}, {5, 1, 0}} {
			t.Run(fmt.Sprint(name, c), func(t *testing.T) {
				features := make([]float32, c.count)
				for i := range features {
					features[i] = preview(i)
				}
				const runs = 1500
				rng := rand.New(rand.NewPCG(1, 2))
				sums, squares := make([]float64, c.count), make([]float64, c.count)
				for range runs {
					hand, total := choose(features, c.count, c.n, c.spread, rng), 0
					for h, i := range hand.Chosen {
						size := float64(hand.Sizes[h]) // M times the share
						sums[i], squares[i], total = sums[i]+size/runs, squares[i]+size*size/runs, total+hand.Sizes[h]
						if hand.Strata[i] != h {
							t.Fatalf("candidate %d of stratum %d stands for stratum %d", i, hand.Strata[i], h)
						}
					}
					if total != c.count {
						t.Fatalf("the strata hold %d of %d candidates", total, c.count)
					}
				}
				for i, mean := range sums {
					tu.Near(t, "M times a candidate's share", mean, 1, 4.5*math.Sqrt(max(squares[i]-mean*mean, 0)/runs)+1e-9)
				}
			})
		}
	}
}

func TestStrataFollowClustersAndShareTiesEvenly(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	hand := choose([]float32{0, 10, 20, 0.1, 10.1, 20.1, 0.2, 10.2}, 8, 3, 0, rng)
	for i, h := range hand.Strata {
		if h != hand.Strata[i%3] {
			t.Errorf("the strata %v split a cluster", hand.Strata)
		}
	}
	if sizes := choose(make([]float32, 40), 40, 10, 0, rng).Sizes; slices.Max(sizes) != 4 {
		t.Errorf("equal candidates gave strata of %v", sizes)
	}
}

func TestDistances(t *testing.T) {
	for _, scale := range []float32{1e-30, 1, 1e30} {
		d := Between([]float32{0, 0, 3 * scale, 0, 3 * scale, 4 * scale}, 3)
		const unit = 9.0 / 24 // The distances 3, 4 and 5 each stand twice among nine.
		tu.Close(t, d.values, []float64{0, 3 * unit, 5 * unit, 3 * unit, 0, 4 * unit, 5 * unit, 4 * unit, 0}, 1e-5)
	}
}

func BenchmarkChoose(b *testing.B) {
	for _, c := range [][2]int{{32, 2}, {32, 294}, {128, 2}, {128, 294}, {1280, 294}} {
		b.Run(fmt.Sprintf("pool=%d/dim=%d", c[0], c[1]), func(b *testing.B) {
			features, rng := tu.Normals(1, c[0]*c[1]), rand.New(rand.NewPCG(1, 2))
			for b.Loop() {
				choose(features, c[0], 10, 0, rng)
			}
		})
	}
}
