package expression_test

import (
	"math"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/expression"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/samples"
)

var gappy = expression.Scope{
	Columns: []string{"salary", "coupon", "missing"},
	Kinds:   []samples.Kind{{Missing: true}, {Levels: []string{"", "SPRING"}}, {}},
}

func TestMissingNumbers(t *testing.T) {
	nan := math.NaN()
	for text, want := range map[string][2]float64{
		"missing(salary)": {1, 0}, "not missing(salary) and missing > 1": {0, 1}, "missing(coupon)": {1, 0}, `coupon == ""`: {1, 0},
		"missing(missing)": {0, 0}, "salary > 0": {0, 1}, "salary <= 9": {0, 1}, "salary != 0": {0, 1}, "not (salary > 0)": {1, 0},
		`coupon != "SPRING"`: {1, 0}, "missing(salary) ? 0 : salary": {0, 5}, "2 * salary": {nan, 10},
		"max(0, salary)": {nan, 5}, "min(x) + 1": {nan, 3}, "median(x)": {nan, 3.5}, "count(x, # != 2)": {0, 1},
	} {
		f := tu.Must(expression.Compile(text, gappy))
		for i, row := range [][]float64{{nan, 0, 2}, {5, 1, 2}} {
			if got := tu.Must(f.At(row)); got != want[i] && !(math.IsNaN(got) && math.IsNaN(want[i])) {
				t.Errorf("%s at %v: got %v, want %v", text, row, got, want[i])
			}
		}
	}
	if a, b := gappy.Present("log(salary)"), gappy.Present("missing"); a != "not missing(salary)" || b != "" {
		t.Errorf("got %q and %q", a, b)
	}
}

func TestMarginsOfMissingNumbers(t *testing.T) {
	for text, want := range map[string]float64{
		"salary > 9 and missing > 3": math.Inf(-1), "not (salary > 9) and missing > 3": -1, "missing(salary) and missing > 3": -1,
	} {
		e := tu.Must(expression.CompileEvent(text, gappy))
		if got := e.Margins(nil, tu.Must(e.PartMargins(nil, []float64{math.NaN(), 0, 2})), false); !slices.Equal(got, []float64{want}) {
			t.Errorf("%s: got %v, want %v", text, got, want)
		}
	}
	_, err := expression.CompileEvent("not missing(salary)", gappy)
	tu.Refused(t, err, "only true or false")
}
