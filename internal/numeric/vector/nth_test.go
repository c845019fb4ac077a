package vector

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestNthAgreesWithSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		values, distinct := make([]float64, 1+rng.IntN(40)), 1+rng.IntN(60)
		for i := range values {
			values[i] = float64(rng.IntN(distinct))
		}
		sorted := slices.Sorted(slices.Values(values))
		for _, k := range rng.Perm(len(values)) {
			if got := Nth(values, k); got != sorted[k] {
				t.Fatalf("at %d of %v: got %v", k, sorted, got)
			}
		}
	}
}
