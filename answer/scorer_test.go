package answer

import (
	"math"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestAnFMayBeMissingOnlyOutsideTheEvent(t *testing.T) {
	nan := math.NaN()
	s := &scorer{
		names: []string{"salary", "age"}, widths: []int{1, 1, 1}, event: true,
		present: []string{"not missing(salary)", ""}, gaps: make([]bool, 2), asked: Question{Event: "age > 30"},
	}
	values := []float64{10, 31, 1, nan, 28, -2, 20, 33, 3}
	if tu.OK(t, s.checkFinite(values)); !s.gaps[0] || s.gaps[1] {
		t.Errorf("got the gaps %v", s.gaps)
	}
	tu.Close(t, s.filled(values), []float64{10, 31, 1, 15, 28, -2, 20, 33, 3}, 0)
	tu.Refused(t, s.checkFinite([]float64{nan, 31, 1}), "--event '(age > 30) and not missing(salary)'")
	tu.Refused(t, s.checkFinite([]float64{10, nan, -1}), "age is NaN")
}
