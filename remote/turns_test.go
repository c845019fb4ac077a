package remote_test

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/testing/testserver"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/remote"
)

type fieldFunc func(dst, x, t []float32)

func (f fieldFunc) Dim() int { return 1 }

func (f fieldFunc) Velocity(_ context.Context, dst, x, t []float32) error {
	f(dst, x, t)
	return nil
}

// lengths has the condition's length as its velocity.
var lengths = testserver.Model{Shape: []int{1}, Field: func(parameters map[string]any) testserver.Field {
	condition, _ := parameters["condition"].(string)
	return fieldFunc(func(dst, _, _ []float32) { copy(dst, slices.Repeat([]float32{float32(len(condition))}, len(dst))) })
}}

// onFakeClock runs a test on synctest's clock, and then lets abandoned work end.
func onFakeClock(t *testing.T, test func(t *testing.T)) {
	synctest.Test(t, func(t *testing.T) {
		defer time.Sleep(time.Hour)
		test(t)
	})
}

func inMemory(t *testing.T, h http.Handler, o remote.Options, p flow.Prompt) flow.Field {
	return tu.Must(remote.OpenInMemory(t.Context(), t.Name(), h, o).Given(p)).Field
}

func expect(t *testing.T, f flow.Field, rows int, want float32) {
	v := make([]float32, rows)
	err := f.Velocity(t.Context(), v, make([]float32, rows), make([]float32, rows))
	if err != nil || slices.Min(v) != want || slices.Max(v) != want {
		t.Errorf("got %v and the error %v, want %v", v, err, want)
	}
}

func TestDifferentParametersAreNeverBatchedTogether(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		server := testserver.Merging(lengths, time.Second)
		var group sync.WaitGroup
		for want, p := range map[float32]flow.Prompt{6: {Condition: "cat", Guidance: 2}, 5: {Condition: "horse"}, 0: {}} {
			f := inMemory(t, server, remote.Options{BatchLimit: 2}, p)
			for thread := range 5 {
				group.Go(func() {
					time.Sleep(time.Duration(thread) * 700 * time.Millisecond)
					for range 4 {
						expect(t, f, 3, want)
					}
				})
			}
		}
		group.Wait()
	})
}

func TestEqualParametersGoTogetherAndStarveNoOthers(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		slow := delayed(lengths, func(*http.Request) { time.Sleep(time.Second) })
		busy := inMemory(t, slow, remote.Options{BatchLimit: 1}, flow.Prompt{Condition: "cat"})
		start := time.Now()
		if expect(t, busy, 4, 3); time.Since(start) != time.Second {
			t.Errorf("four equal requests took %v", time.Since(start))
		}
		var group sync.WaitGroup
		for range 2 { // Between them, a request is always under way.
			group.Go(func() {
				for range 20 {
					expect(t, busy, 1, 3)
				}
			})
			time.Sleep(400 * time.Millisecond)
		}
		start = time.Now()
		if expect(t, inMemory(t, slow, remote.Options{}, flow.Prompt{}), 1, 0); time.Since(start) > 2*time.Second {
			t.Errorf("another kind waited %v", time.Since(start))
		}
		group.Wait()
	})
}

func TestATimedOutRequestLendsItsParametersToNoOther(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		server := testserver.Merging(lengths, 3*time.Second)
		hasty := inMemory(t, server, remote.Options{Timeout: 2 * time.Second, Attempts: 1}, flow.Prompt{Condition: "cat"})
		tu.Refused(t, hasty.Velocity(t.Context(), []float32{0}, []float32{0}, []float32{0}), "time-out")
		free := inMemory(t, server, remote.Options{}, flow.Prompt{})
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		tu.Refused(t, free.Velocity(ctx, []float32{0}, []float32{0}, []float32{0}), "deadline")
		expect(t, free, 1, 0)
	})
}

func delayed(next http.Handler, wait func(*http.Request)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			wait(r)
		}
		next.ServeHTTP(w, r)
	})
}

func TestWaitingBehindOurOwnRequestsIsNotTimed(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		turn := make(chan bool, 1)
		oneAtATime := delayed(lengths, func(*http.Request) {
			turn <- true
			time.Sleep(1500 * time.Millisecond)
			<-turn
		})
		var group sync.WaitGroup
		for range 2 {
			f := inMemory(t, oneAtATime, remote.Options{BatchLimit: 1, Timeout: 2 * time.Second, Attempts: 1}, flow.Prompt{})
			group.Go(func() { expect(t, f, 12, 0) })
			time.Sleep(time.Millisecond)
		}
		group.Wait()
	})
}

func TestALostRequestTimesOutOnABusyServer(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		var requests atomic.Int64
		start := time.Now()
		f := inMemory(t, delayed(lengths, func(r *http.Request) {
			if requests.Add(1) == 1 {
				<-r.Context().Done()
			}
			time.Sleep(time.Second)
		}), remote.Options{BatchLimit: 1, Timeout: 2 * time.Second, Attempts: 1}, flow.Prompt{})
		v := make([]float32, 100)
		if tu.Refused(t, f.Velocity(t.Context(), v, make([]float32, 100), make([]float32, 100)), "time-out"); time.Since(start) > 5*time.Second {
			t.Errorf("the time-out came after %v", time.Since(start))
		}
	})
}

func TestCheckRows(t *testing.T) {
	for name, c := range map[string]struct {
		warned bool
		row    func(i int, x, t []float32) float32
	}{
		"sound":      {false, func(i int, x, t []float32) float32 { return x[i] * t[i] }},
		"zero":       {false, func(int, []float32, []float32) float32 { return 0 }},
		"rounding":   {false, func(i int, x, _ []float32) float32 { return x[i] * (1 + 0.01*float32(len(x))) }},
		"centred":    {true, func(i int, x, _ []float32) float32 { return x[i] - (x[0]+x[len(x)-1])/2 }},
		"first t":    {false, func(_ int, _, t []float32) float32 { return t[0] }},
		"batch size": {true, func(i int, x, _ []float32) float32 { return x[i] / float32(len(x)) }},
	} {
		f := fieldFunc(func(dst, x, t []float32) {
			for i := range dst {
				dst[i] = c.row(i, x, t)
			}
		})
		warning := tu.Must(remote.CheckRows(t.Context(), open(t, served(f, true), remote.Options{}, flow.Prompt{}).Field))
		if (warning != "") != c.warned {
			t.Errorf("%s: the warning is %q", name, warning)
		}
	}
}
