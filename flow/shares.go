package flow

import (
	"context"
	"math"
	"time"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/work/parallel"
)

// batch is the size of an evaluation, and the number of threads that it may use.
type batch struct{ rows, times, threads int }

const (
	// leastShare is the least work that is worth a thread.
	leastShare = 25 * time.Microsecond
	// A first run also pays for its memory, so it shows a model to be large only if it takes this long.
	surelyLarge = 5 * time.Millisecond
	// trialRuns is how many runs the shares have to prove faster than the whole.
	trialRuns = 8
)

// evaluator runs a graph field on batches of one size. It begins with one program for all
// the rows, and shares them out among threads if that proves slow and leaves them idle. Rows are
// independent, and the kernels' results do not depend on the batch, so the timing cannot change a result.
type evaluator struct {
	field *graphField
	batch
	shares  []*share
	helped  time.Duration // for how long the one program's own products have used the threads
	whole   time.Duration // the fastest run of all the rows, once they are divided
	settled bool
}

// share is a range of rows, with a program of its own.
type share struct {
	from, to int
	program  *graph.Program

	runs                               int
	compiling, opening, spent, fastest time.Duration
}

func newEvaluator(f *graphField, size batch) *evaluator {
	e := &evaluator{field: f, batch: size, settled: size.threads == 1 || size.times > 1}
	e.divide(1)
	return e
}

// divide cuts the batch into at most count shares, and no more than make the largest smaller.
func (e *evaluator) divide(count int) {
	e.shares = nil
	size := (e.rows + count - 1) / count
	for from := 0; from < e.rows; from += size {
		e.shares = append(e.shares, &share{from: from, to: min(from+size, e.rows), fastest: math.MaxInt64})
	}
}

func (e *evaluator) run(ctx context.Context, dst, x, t []float32) (err error) {
	crew := parallel.CrewOf(ctx)
	if len(e.shares) == 1 {
		before := crew.Worked()
		err = e.shares[0].run(ctx, e.field, dst, x, t)
		e.helped += crew.Worked() - before
	} else {
		err = crew.Run(len(e.shares), func(i int) error { return e.shares[i].run(ctx, e.field, dst, x, t) })
	}
	if err == nil && !e.settled {
		e.reconsider()
	}
	return err
}

// reconsider divides the rows once they have taken longer than it takes to compile the shares, so that a short run
// loses little. It joins them for good if a share takes about as long as all, as when a network pads to a fixed batch.
func (e *evaluator) reconsider() {
	first := e.shares[0]
	if len(e.shares) > 1 {
		e.settled = first.fastest < e.whole*9/10
		if !e.settled && first.runs == trialRuns {
			e.divide(1)
			e.settled = true
		}
		return
	}
	if e.helped > (first.spent-first.opening)/2 {
		return
	}
	count := min(e.threads, e.rows, int(first.fastest/leastShare))
	measured := first.runs > 1 || first.fastest > surelyLarge
	if count > 1 && measured && first.spent > time.Duration(count)*first.compiling {
		e.whole = first.fastest
		e.divide(count)
	}
}

// run evaluates the share's rows of x, at all the times t.
func (s *share) run(ctx context.Context, f *graphField, dst, x, t []float32) error {
	if s.program == nil {
		if err := s.compile(f, len(t)); err != nil {
			return err
		}
	}
	start := time.Now()
	out, err := s.program.RunIn(ctx, x[s.from*f.dim:s.to*f.dim], t)
	if err != nil {
		return err
	}
	copy(dst[s.from*f.dim:], out[0])
	took := time.Since(start)
	if s.runs == 0 {
		s.opening = took
	}
	s.runs, s.spent, s.fastest = s.runs+1, s.spent+took, min(s.fastest, took)
	return nil
}

func (s *share) compile(f *graphField, times int) (err error) {
	start := time.Now()
	s.program, err = graph.Compile(func(g *graph.Graph) []*graph.Node {
		return []*graph.Node{f.Graph(g.Input(s.to-s.from, f.dim), g.Input(times, 1))}
	})
	s.compiling = time.Since(start)
	return err
}
