package experiments

import (
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestTiltsOnMixturesMatchClosedForms(t *testing.T) {
	l, leastGains := &Lab{Quick: true}, map[string]float64{
		"ring2: half-space of 1e-3": 150, "ring2: half-space of 1e-5": 10_000, "ring2: 4 pieces, hidden": 2000,
		"modes64: half-space of 1e-5": 1000,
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
