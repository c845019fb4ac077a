package neighbors

import (
	"context"
	"slices"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestAgreesWithBruteForce(t *testing.T) {
	const n, dim = 700, 3
	x := tu.Normals(1, n*dim)
	clear(x[:60*dim]) // ties
	visits := make([]int, n)
	tu.OK(t, Each(context.Background(), x, dim, []int{1, 10, 11, 90}, 2, func(row int, near []Neighbor) {
		visits[row]++
		all := make([]float64, n)
		for i := range x {
			gap := float64(x[i]) - float64(x[row*dim+i%dim])
			all[i/dim] += gap * gap
		}
		want := slices.Sorted(slices.Values(all))[1:]
		for _, k := range []int{1, 10, 11, 90} {
			tu.Near(t, "a radius", near[k-1].Squared, want[k-1], 1e-12)
			for _, p := range near[:k] {
				if p.Index == row || all[p.Index] > want[k-1]+1e-12 {
					t.Errorf("%d is not among the %d nearest to %d", p.Index, k, row)
				}
			}
		}
	}))
	if slices.Min(visits) != 1 || slices.Max(visits) != 1 {
		t.Error("not every point was visited once")
	}
}
