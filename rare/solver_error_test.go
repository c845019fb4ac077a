package rare

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// The event is z > 4 under the reference and z > 4.05 under the solver, with z from 0.1·N(0, 1) + 0.9·N(4.2, 1).
func TestTheRelativeChangeIsThatOfTheClosedForm(t *testing.T) {
	want := distuv.UnitNormal.Survival(4.05)/distuv.UnitNormal.Survival(4) - 1
	for name, c := range map[string]struct {
		margin func(float64) float64
		error  float64
	}{
		"smooth":    {func(m float64) float64 { return m }, 0.025},
		"saturated": {func(m float64) float64 { return max(-0.05, m) }, 0.1},
		"a count":   {func(m float64) float64 { return math.Floor(m) + 0.5 }, 0.1},
	} {
		const trials = 200
		rng := rand.New(rand.NewPCG(1, 2))
		var squares, held float64
		for range trials {
			var ours, theirs, logWeights []float64
			for i := range checkedNoises {
				z := rng.NormFloat64()
				if i%10 != 0 {
					z += 4.2
				}
				ours, theirs = append(ours, c.margin(z-4.05)), append(theirs, c.margin(z-4))
				logWeights = append(logWeights, -math.Log(0.1+0.9*math.Exp(4.2*z-4.2*4.2/2)))
			}
			got, stderr := relativeChange(ours, theirs, logWeights)
			squares += (got - want) * (got - want)
			if math.Abs(got-want) <= 2*stderr {
				held++
			}
		}
		tu.Near(t, name+": the error", math.Sqrt(squares/trials), 0, c.error)
		tu.Near(t, name+": the share within two standard errors", held/trials, 1, 0.13)
	}
}
