package experiments

import (
	"math"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestTiltsOnMixturesMatchClosedForms(t *testing.T) {
	l, leastGains := &Lab{Quick: true}, map[string]float64{
		"ring2: half-space of 1e-3": 150, "ring2: half-space of 1e-5": 10_000, "ring2: 4 pieces, hidden": 2000,
		"modes64: half-space of 1e-5": 1000, "reliability: RP107": 100_000, "reliability: parabola": 5,
	}
	for _, c := range tu.Must(l.rareCases()) {
		least, ok := leastGains[c.name]
		if !ok {
			continue
		}
		delete(leastGains, c.name)
		m := tu.Must(l.rareRow(ctx, c)).Metrics
		if m["gain"].Mean < least || m["relative_error"].Mean > 0.1 {
			t.Errorf("%s: the gain is %v, and the relative error %v", c.name, m["gain"].Mean, m["relative_error"].Mean)
		}
	}
	if len(leastGains) > 0 {
		t.Errorf("the experiment lacks %v", leastGains)
	}
}

func TestTheProblemsSlopesMatchFiniteDifferences(t *testing.T) {
	for _, p := range reliability {
		u := make([]float64, p.dim)
		for i := range u {
			u[i] = math.Sin(float64(i + 1))
		}
		for i := 0; i < p.dim && p.slope != nil; i++ {
			const step = 1e-6
			before := p.margin(u)
			u[i] += step
			if got, want := p.slope(u, i), (p.margin(u)-before)/step; math.Abs(got-want) > 1e-5 {
				t.Errorf("%s: slope %d is %v, not %v", p.name, i, got, want)
			}
		}
	}
}
