package runs

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/internal/functions"
)

// gaps returns the condition under which f has its numbers, or "" if no missing number has left it without a value.
func (x *estimator) gaps(name string, values []float64) string {
	if !slices.ContainsFunc(values, math.IsNaN) {
		return ""
	}
	return x.scope.Present(name)
}

// partial returns the result of an f with gaps, which must all lie outside the event.
func (x *estimator) partial(name string, values []float64, present string) (Result, error) {
	r := Result{F: name, NoEstimate: true, Note: functions.OnlyInEvent}
	r.Warnings = []string{}
	if x.inside == nil {
		return r, functions.NoMean(present, "", false)
	}
	for i, inside := range x.inside {
		if inside && math.IsNaN(values[i]) {
			return r, functions.NoMean(present, x.event, false)
		}
	}
	if !slices.Contains(x.inside, true) {
		return r, nil
	}
	given, err := estimate.Conditional(x.sets, x.inside, values, x.bias)
	r.Conditional = &given
	return r, err
}
