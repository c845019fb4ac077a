package parallel

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestOrderedKeepsOrderAndRunsLittleAhead(t *testing.T) {
	var started atomic.Int64
	next := 0
	err := Ordered(context.Background(), 3, 1000, func(_ context.Context, i int) (int, error) {
		if started.Add(1); i >= 500 {
			return 0, fmt.Errorf("job %d", i)
		}
		return i, nil
	}, func(i int) error {
		if ahead := int(started.Load()) - i; i != next || ahead > 6 {
			t.Errorf("got result %d for %d, with %d jobs under way", i, next, ahead)
		}
		next++
		return nil
	})
	tu.Refused(t, err, "job 500")
}

func TestForRunsEachJobOnce(t *testing.T) {
	runs := make([]float64, 5)
	tu.OK(t, For(3, len(runs), func(i int) error { runs[i]++; return nil }))
	tu.Close(t, runs, []float64{1, 1, 1, 1, 1}, 0)
	tu.Refused(t, For(3, 9, func(i int) error { return fmt.Errorf("job %d", i) }), "job 0")
}
