package crosscheck

import (
	"testing"

	"github.com/sriw-flow/sriw/samples"
	"github.com/sriw-flow/sriw/tables/report"
)

func TestAnEventBeyondEveryRowIsKnownFromTheRanges(t *testing.T) {
	table := &report.Table{Columns: []report.Column{
		{Name: "a", Range: &[2]float64{-3, 50}}, {Name: "b", Range: &[2]float64{0, 1}},
		{Name: "c", Kind: samples.Kind{Levels: []string{"u", "v"}}},
	}}
	for event, want := range map[string]bool{
		"a > 50": true, "a < -3.5": true, "a > 60 and a < 61": true, "a + b > 52": true, `a > 70 and c == "v"`: true,
		"a >= 50": false, "a > 3.01 and a < 3.02": false, "a > 60 or b > 0.9": false, "a + b > 50.5": false,
		"abs(a - 7.3) < 0.001": false, `c == "v"`: false, "a > a": false,
	} {
		if got := Beyond(table, event); (got != "") != want {
			t.Errorf("%s: got %q", event, got)
		}
	}
}

// With no hit in 100 rows, the exact bound is 1 − 0.005^(1/100) = 0.0516, and for one of 100 answers it is 0.0943.
func TestASmallCountIsTestedExactly(t *testing.T) {
	for _, c := range []struct {
		estimate, reach float64
		count           int
		differs         bool
	}{{0.051, 0, 1, false}, {0.052, 0, 1, true}, {0.052, 0.02, 1, false}, {0.094, 0, 100, false}, {0.095, 0, 100, true}} {
		m := Mean{Own: report.Own{Value: new(0.0), Rows: 100}, binary: true}
		if m.Test(c.estimate, [2]float64{c.estimate - c.reach, c.estimate + c.reach}, c.count); m.Differs != c.differs {
			t.Errorf("%+v: got %t", c, m.Differs)
		}
	}
}
