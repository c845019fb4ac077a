package flow

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/work/parallel"
)

// timed returns an evaluator of ten rows whose first share has had some runs of the same length.
func timed(threads, runs int, each, compiling time.Duration) *evaluator {
	e := newEvaluator(nil, batch{10, 1, threads})
	*e.shares[0] = share{to: 10, runs: runs, fastest: each, spent: time.Duration(runs) * each, compiling: compiling}
	e.reconsider()
	return e
}

func TestRowsAreDividedOnlyWhereThatPays(t *testing.T) {
	const us, ms = time.Microsecond, time.Millisecond
	for name, c := range map[string]struct {
		*evaluator
		want int
	}{
		"a small model":             {timed(2, 1000, 10*us, ms), 1},
		"a cold first run":          {timed(2, 1, ms, 100*us), 1},
		"a costly compilation":      {timed(2, 3, ms, 10*ms), 1},
		"a large model":             {timed(2, 1, 50*ms, ms), 2},
		"more threads than rows":    {timed(64, 1, 50*ms, ms), 10},
		"threads that save no rows": {timed(8, 1, 50*ms, ms), 5},
		"work for four threads":     {timed(64, 100, 100*us, ms), 4},
	} {
		if len(c.shares) != c.want {
			t.Errorf("%s: %d shares, want %d", name, len(c.shares), c.want)
		}
	}
}

func TestRowsStayWholeIfTheProductsUseTheThreads(t *testing.T) {
	e := newEvaluator(nil, batch{10, 1, 2})
	*e.shares[0] = share{to: 10, runs: 100, fastest: time.Millisecond, spent: 100 * time.Millisecond}
	e.helped = 80 * time.Millisecond
	if e.reconsider(); len(e.shares) != 1 {
		t.Errorf("%d shares", len(e.shares))
	}
}

func TestSharesThatAreNoFasterAreJoined(t *testing.T) {
	for took, want := range map[time.Duration]int{30 * time.Millisecond: 2, 49 * time.Millisecond: 1} {
		e := timed(2, 1, 50*time.Millisecond, time.Millisecond)
		e.shares[0].runs, e.shares[0].fastest = trialRuns, took
		if e.reconsider(); len(e.shares) != want || !e.settled {
			t.Errorf("a share of %v: %d shares, want %d for good", took, len(e.shares), want)
		}
	}
}

func TestSharesCoverTheRows(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	ctx, dismiss := parallel.WithCrew(t.Context(), 3)
	defer dismiss()
	f := FromGraph(2, func(x, t *graph.Node) *graph.Node { return x.Mul(RowTimes(x, t)) }).(*graphField)
	for count := 1; count <= 6; count++ {
		e := newEvaluator(f, batch{5, 1, 3})
		e.divide(count)
		got := make([]float32, 10)
		err := e.run(ctx, got, []float32{2, 4, 6, 8, 10, 12, 14, 16, 18, 20}, []float32{0.5})
		if err != nil || !slices.Equal(got, []float32{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}) {
			t.Errorf("%d shares gave %v, %v", count, got, err)
		}
	}
}
