// Package exact draws samples whose weights are exact, from any flow.Generator. Its methods act
// on the noise alone, so they know nothing of time, paths or solvers, and need no training.
//
//	s := exact.Sampler{Generator: g, N: 10, Coupling: flow.Sobol, Method: exact.Pool{Size: 32}}
//	sets, err := s.Sample(ctx, 20)
package exact

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/samples"
)

// Sampler draws sets of samples. Sets are independent of each other, and on
// one machine a set depends only on the seed and its index.
type Sampler struct {
	Generator flow.Generator
	// N is the number of samples in a set.
	N int
	// Coupling makes the noise of a set dependent. The default is flow.Independent.
	Coupling flow.Coupling
	// Method chooses the noise that is finished, and weights it. With none, all of it is finished, and needs no weights.
	Method Method

	// Seed determines the noise.
	Seed uint64
	// Noise, if set, holds the noise of sets 0, 1, …, row by row. With a pool, it holds each set's candidates.
	Noise []float32
	// Each, for a model with several conditions, is the number of sets under each: set i is under condition i/Each.
	Each int
	// SharedNoise gives every condition the random numbers of the first, so that their differences have less noise.
	SharedNoise bool
	// Trace is the number of sets, from set 0, whose noise and pools are kept.
	Trace int
	// Threads is the number of goroutines. The default is one for each core.
	Threads int
}

// Method is a way to choose noise with known probabilities: a Pool or a *Tilt.
type Method interface {
	check(s Sampler) error
	// candidates returns the number of noises that a set of n draws.
	candidates(n int) int
	// choose replaces the batch's noise with that of its samples, and weights them. It may also finish them.
	choose(ctx context.Context, b *batch) error
}

// batch is some consecutive sets under way.
type batch struct {
	*Sampler
	sets  int
	noise []float32
	out   *samples.Samples
}

// Check returns the error that sampling would return for a mistake in s.
func (s Sampler) Check() error {
	err := cmp.Or(
		s.Generator.Check(),
		limit.Range("n", s.N, 1, limit.N),
		limit.Range("n times the dimension", s.N*s.width(), 1, limit.SetValues),
		s.Coupling.Check(),
		limit.Range("the number of threads", s.Threads, 0, limit.Threads),
	)
	if err != nil || s.Method == nil {
		return err
	}
	return s.Method.check(s)
}

// Sample returns the sets 0 to sets − 1.
func (s Sampler) Sample(ctx context.Context, sets int) (*samples.Samples, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	return drawing.Gather(ctx, s, sets, s.N, s.Generator.Dim)
}

// Stream passes the sets first to first + sets − 1 to emit, in order and a few
// at a time, in memory that does not grow with their number.
func (s Sampler) Stream(ctx context.Context, first, sets int, emit func(*samples.Samples) error) error {
	if err := s.Check(); err != nil {
		return err
	}
	noise := drawing.NewNoise(s.Coupling, s.candidates(), s.Generator.NoiseDim, s.Seed, s.Noise)
	noise.Period = s.period()
	if err := noise.Check(first, sets); err != nil {
		return err
	}
	traced := min(s.Trace, first+sets, limit.HeldValues) * (s.N + s.candidates())
	if err := memory.Range("the number of traced values", traced, 0, limit.HeldValues/s.width()); err != nil {
		return err
	}
	return drawing.Stream(ctx, s.shares(), first, sets, func(ctx context.Context, first, sets int) (*samples.Samples, error) {
		b := &batch{&s, sets, noise.Of(first, sets), &samples.Samples{First: first, N: s.N, Dim: s.Generator.Dim}}
		return b.out, b.run(ctx)
	}, emit)
}

func (b *batch) run(ctx context.Context) (err error) {
	if b.Method != nil {
		b.out.LogWeights = make([]float64, b.sets*b.N)
		if err := b.Method.choose(ctx, b); err != nil {
			return err
		}
	}
	if traced := min(b.Trace-b.out.First, b.sets); traced > 0 {
		b.out.Noise = slices.Clone(b.noise[:traced*b.N*b.Generator.NoiseDim])
	}
	if b.out.X == nil {
		b.out.X, err = b.generate(ctx, nil, "sample", b.N)
	}
	return err
}

// generate passes the batch's noise through a preview, or if that is nil through
// the generator, a few rows at a time. An error calls a row by some word, of which a set has size.
func (b *batch) generate(ctx context.Context, preview *flow.Generator, word string, size int) ([]float32, error) {
	g := *cmp.Or(preview, &b.Generator)
	rows, atOnce := b.sets*size, b.rows(g)
	conditions := drawing.Conditions(b.Each, b.out.First, b.sets, size)
	all := make([]float32, 0, rows*g.Dim)
	for from := 0; from < rows; from += atOnce {
		to := min(from+atOnce, rows)
		in := flow.Batch{Noise: b.noise[from*g.NoiseDim : to*g.NoiseDim], Name: func(row int) string {
			return fmt.Sprintf("%s %d of set %d", word, (from+row)%size, b.out.First+(from+row)/size)
		}}
		if conditions != nil {
			in.Conditions = conditions[from:to]
		}
		x, err := g.Run(ctx, in)
		if all = append(all, x...); err != nil && preview == nil {
			return nil, unfinished(err, all, g.Dim)
		} else if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// rows returns the most rows in one call of a generator.
func (s Sampler) rows(g flow.Generator) int {
	fitting := max(s.N, min(drawing.BatchRows, drawing.BatchValues/s.width()))
	return min(fitting, cmp.Or(g.Rows, fitting))
}

// Unfinished is the error of a generator that had finished some samples of the sets under way.
type Unfinished struct {
	error
	// X holds those samples, which make no whole sets and have no weights.
	X []float32
}

// Unwrap returns the generator's own error.
func (u *Unfinished) Unwrap() error { return u.error }

func unfinished(err error, x []float32, dim int) error {
	u := &Unfinished{error: err}
	for row := range slices.Chunk(x, dim) {
		if kernel.FirstNotFinite(row) < 0 {
			u.X = append(u.X, row...)
		}
	}
	return u
}

// period returns the number of sets after which the random numbers repeat, or 0 if they never do.
func (s Sampler) period() int {
	if s.SharedNoise {
		return s.Each
	}
	return 0
}

// width returns the size of a noise or of a sample, whichever is larger.
func (s Sampler) width() int { return max(s.Generator.NoiseDim, s.Generator.Dim) }

func (s Sampler) candidates() int {
	if s.Method == nil {
		return s.N
	}
	return s.Method.candidates(s.N)
}

// shares bounds the sets that advance together, and the threads, by the memory that they take.
func (s Sampler) shares() drawing.Shares {
	const valuesInFlight, candidatesInFlight = 1 << 22, 1 << 25
	size, pool := s.N*s.width(), s.candidates()
	threads := min(parallel.Threads(s.Threads), valuesInFlight/size)
	batch := max(1, min(s.rows(s.Generator)/s.N, drawing.BatchValues/size, 8*drawing.BatchValues/(pool*s.width())))
	threads = min(threads, candidatesInFlight/(pool*(2*batch*s.width()+pool)))
	return drawing.Shares{Cores: s.Threads, Threads: max(1, threads), Batch: batch}
}
