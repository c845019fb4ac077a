package flow_test

import (
	"context"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// logged is a network that records the time of each row.
type logged struct {
	flow.Field
	times *[]float32
}

func (l logged) Velocity(ctx context.Context, dst, x, t []float32) error {
	*l.times = append(*l.times, t...)
	return l.Field.Velocity(ctx, dst, x, t)
}

func TestTheStartCheckKeepsToItsBudgetAndTimes(t *testing.T) {
	for _, truth := range everyConvention() {
		for _, read := range everyConvention() {
			var times []float32
			network := logged{twoModes{1, 1.5, 0.5, truth}, &times}
			finding, _, err := flow.Diagnosis{Network: network, Conventions: read, Times: flow.Uniform(10)[:10], Budget: 19}.Run(t.Context())
			tu.OK(t, err)
			first, last := float32(read.NetworkTime(0)), float32(read.NetworkTime(0.9))
			if len(times) > 19 || slices.Min(times) < min(first, last) || slices.Max(times) > max(first, last) {
				t.Errorf("%+v read as %+v was asked about %v", truth, read, times)
			}
			if truth == read && finding != "" {
				t.Errorf("%+v, read rightly: %s", truth, finding)
			}
		}
	}
}
