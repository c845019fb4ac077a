package parallel

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func crewOf(t *testing.T, size int) (*Crew, func()) {
	t.Helper()
	before := runtime.GOMAXPROCS(size)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
	ctx, dismiss := WithCrew(t.Context(), size)
	t.Cleanup(dismiss)
	return CrewOf(ctx), dismiss
}

// together runs n jobs, none of which goes on until all have begun.
func together(c *Crew, n int, job func(i int) error) error {
	var begun sync.WaitGroup
	begun.Add(n)
	c.resume = time.Time{}
	return c.Run(n, func(i int) error {
		begun.Done()
		begun.Wait()
		return job(i)
	})
}

func TestCrewDoesEachJobOnce(t *testing.T) {
	c, _ := crewOf(t, 3)
	var group sync.WaitGroup
	for range 2 {
		group.Go(func() {
			for round := range 500 {
				done := make([]int, round%7)
				err := c.Run(len(done), func(i int) error { done[i]++; return nil })
				for i, count := range done {
					if count != 1 || err != nil {
						t.Errorf("job %d of %d ran %d times: %v", i, len(done), count, err)
					}
				}
			}
		})
	}
	group.Wait()
}

func TestCrewWakesAndReturnsTheFirstError(t *testing.T) {
	c, _ := crewOf(t, 3)
	for range 3 {
		err := together(c, 3, func(i int) error {
			if i == 0 {
				return nil
			}
			time.Sleep(5 * spin)
			return fmt.Errorf("job %d", i)
		})
		if err == nil || err.Error() != "job 1" {
			t.Errorf("got %v", err)
		}
		time.Sleep(5 * spin)
	}
}

func TestCrewRaisesAHelpersPanicInTheCaller(t *testing.T) {
	c, _ := crewOf(t, 2)
	defer func() {
		if cause := recover(); cause != "broken" {
			t.Errorf("got %v", cause)
		}
	}()
	_ = together(c, 2, func(i int) error {
		if i == 1 {
			panic("broken")
		}
		return nil
	})
}

func TestADismissedCrewHasNoGoroutinesAndStillWorks(t *testing.T) {
	c, dismiss := crewOf(t, 4)
	var done atomic.Int64
	job := func(int) error { done.Add(1); return nil }
	_ = together(c, 4, job)
	dismiss()
	_ = c.Run(4, job)
	_ = CrewOf(t.Context()).Run(4, job)
	stacks := make([]byte, 1<<20)
	if left := strings.Count(string(stacks[:runtime.Stack(stacks, true)]), "(*Crew).help"); left > 0 || done.Load() != 12 {
		t.Errorf("%d goroutines are left, and %d of 12 jobs were done", left, done.Load())
	}
}
