package crossentropy

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/internal/numeric/random"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func searched(dim int, margin func(z []float32) float64) *Search {
	s := NewSearch(dim, 600, 1)
	for round := 0; !s.Done() && round < 60; round++ {
		var margins []float64
		for z := range slices.Chunk(s.Draw(), dim) {
			margins = append(margins, margin(z))
		}
		s.Learn(margins)
	}
	return s
}

func TestTheHistoryWeightsEveryLevelRightly(t *testing.T) {
	s := searched(4, func(z []float32) float64 { return float64(z[0]) - 5 })
	for _, level := range []float64{-5, -3, -1, 0} {
		tu.Near(t, "a level's probability", s.Probability(level)/distuv.UnitNormal.Survival(5+level), 1, 0.2)
	}
}

func TestAHalfSpaceGetsItsOwnMean(t *testing.T) {
	s := searched(32, func(z []float32) float64 { return float64(z[3]) - 4 })
	want := make([]float64, 32)
	want[3] = distuv.UnitNormal.Prob(4) / distuv.UnitNormal.Survival(4)
	for _, c := range s.Tilt() {
		tu.Close(t, c.Mean, want, 0.35)
	}
	if !s.Arrived() || s.Efficiency() < goodWorth {
		t.Errorf("the search ends with %+v and the efficiency %v", s.Branches, s.Efficiency())
	}
}

func TestOnlyTheOrderOfTheMarginsMatters(t *testing.T) {
	plain := searched(12, func(z []float32) float64 { return float64(z[0]) - 4 })
	warped := searched(12, func(z []float32) float64 { return math.Expm1(3 * (float64(z[0]) - 4)) })
	tu.Close(t, warped.Tilt()[0].Mean, plain.Tilt()[0].Mean, 0)
}

func TestPiecesAreToldApart(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	elite := make([]point, 400)
	for i := range elite {
		elite[i] = point{z: make([]float32, 24), weight: 1.0 / 400}
		random.Normals(rng, elite[i].z)
		elite[i].z[i%2] += 6
	}
	found, _ := findPieces(elite, rng)
	for i, p := range elite {
		if same := found.of(p.z) == found.of(elite[0].z); same != (i%2 == 0) {
			t.Fatalf("point %d is in the wrong one of %d pieces", i, len(found.means))
		}
	}
}

func TestCappingKeepsTheWorth(t *testing.T) {
	points := slices.Repeat([]point{{weight: 1}}, 100)
	points[0].weight = 1e6
	kept := capped(points, 30)
	tu.Near(t, "the mass", mass(kept), 1, 1e-12)
	if worth := effective(kept); worth < 30 || points[0].weight != 1e6 {
		t.Errorf("the points are worth %v", worth)
	}
}
