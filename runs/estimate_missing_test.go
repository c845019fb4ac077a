package runs_test

import (
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/runs"
)

func TestTheMeanOfAMissingNumber(t *testing.T) {
	const path, present = "../samples/testdata/v3/table.csv", "not missing(salary)"
	salary := []string{"salary"}
	e := tu.Must(runs.Estimate(t.Context(), path, runs.Question{F: salary, Event: present}))
	if tu.Close(t, []float64{*e.Event.Estimate, e.Conditional.Estimate}, []float64{0.5, 20.6}, 1e-12); !e.NoEstimate {
		t.Errorf("got a mean over all samples: %s", e)
	}
	for cure, q := range map[string]runs.Question{
		"--event '" + present:        {F: salary},
		"(bonus > 1) and " + present: {F: salary, Event: "bonus > 1"},
		"its own --f":                {F: []string{"x"}, Event: present},
		"no quantiles":               {F: salary, Event: present, Quantiles: []float64{0.5}},
	} {
		_, err := runs.Estimate(t.Context(), path, q)
		tu.Refused(t, err, cure)
	}
	_, run := tableRun(t)
	tu.Refused(t, run.UseNoise(path), "noise needs every number")
}
