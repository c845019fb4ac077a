// Package parallel runs numbered jobs on several goroutines.
package parallel

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Threads returns n, or the number of usable cores if n is 0.
func Threads(n int) int { return cmp.Or(n, runtime.GOMAXPROCS(0)) }

// For calls job for 0 ≤ i < n, and returns the error of the lowest i that failed.
func For(threads, n int, job func(i int) error) error {
	errs := make([]error, n)
	var next atomic.Int64
	work := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			if errs[i] = job(i); errs[i] != nil {
				next.Store(int64(n))
			}
		}
	}
	var group sync.WaitGroup
	for range min(Threads(threads), n) - 1 {
		group.Go(work)
	}
	work()
	group.Wait()
	return cmp.Or(errs...)
}

// Ordered calls job for 0 ≤ i < n, and passes the results to emit in order, on
// the calling goroutine. At most a few results for each thread wait in memory.
// It returns at the first error in that order, after every job has stopped.
func Ordered[T any](ctx context.Context, threads, n int, job func(ctx context.Context, i int) (T, error), emit func(T) error) error {
	type result struct {
		value T
		err   error
	}
	type task struct {
		index int
		done  chan result
	}
	threads = min(Threads(threads), n)
	ctx, cancel := context.WithCancel(ctx)
	var group sync.WaitGroup
	defer group.Wait()
	defer cancel()
	tasks := make(chan task, 2*threads)
	defer close(tasks)
	for range threads {
		group.Go(func() {
			for t := range tasks {
				r := result{err: ctx.Err()}
				if r.err == nil {
					r.value, r.err = job(ctx, t.index)
				}
				t.done <- r
			}
		})
	}
	var waiting []task
	for next := 0; next < n || len(waiting) > 0; waiting = waiting[1:] {
		for ; next < n && len(waiting) < cap(tasks); next++ {
			waiting = append(waiting, task{next, make(chan result, 1)})
			tasks <- waiting[len(waiting)-1]
		}
		r := <-waiting[0].done
		if r.err != nil {
			return r.err
		}
		if err := emit(r.value); err != nil {
			return err
		}
	}
	return nil
}
