// Package drawing holds what every sampler does alike: it draws each set's noise from the seed
// and the set's index, shares the sets out among threads, and gathers them in order.
package drawing

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/samples"
)

// One call of a model takes up to this many rows and numbers: enough to hide the
// tape machine's overhead, and few enough to stay in cache.
const (
	BatchRows   = 1280
	BatchValues = 1 << 17
)

// Noise gives each set its noise.
type Noise struct {
	// Period, unless it is 0, is the number of sets after which drawn noise repeats.
	Period int

	rows, dim int
	seed      uint64
	given     []float32
	draw      func(z []float32, rng *rand.Rand)
}

// NewNoise returns the noise of sets of some rows: the given, in the layout of Samples.X, or else that of a coupling.
func NewNoise(c flow.Coupling, rows, dim int, seed uint64, given []float32) Noise {
	return Noise{rows: rows, dim: dim, seed: seed, given: given, draw: c.Noise(rows, dim)}
}

// Check returns an error unless the sets first to first + sets − 1 can be drawn.
func (n Noise) Check(first, sets int) error {
	if err := limit.Range("the number of sets", sets, 1, limit.Sets); err != nil {
		return err
	}
	if err := limit.Range("the first set", first, 0, limit.Sets); err != nil {
		return err
	}
	if size := n.rows * n.dim; n.given != nil && (len(n.given)%size != 0 || len(n.given)/size < first+sets) {
		return fault.Input("the noise has %d values, which is not %d or more sets of %d samples in dimension %d",
			len(n.given), first+sets, n.rows, n.dim)
	}
	return nil
}

// Of returns the noise of the sets first to first + sets − 1.
func (n Noise) Of(first, sets int) []float32 {
	size := n.rows * n.dim
	z := make([]float32, sets*size)
	if n.given != nil {
		copy(z, n.given[first*size:])
		return z
	}
	for i := range sets {
		n.draw(z[i*size:][:size], random.New(n.seed, random.Noise, Source(first+i, n.Period)))
	}
	return z
}

// Source returns the set whose random numbers a set takes, if they repeat after some period. With the period 0 it has its own.
func Source(set, period int) int {
	if period == 0 {
		return set
	}
	return set % period
}

// Shares says how sets are shared out.
type Shares struct {
	// Cores is the number of goroutines in all, or 0 for one a core. Of those, Threads take sets, and the rest help them.
	Cores, Threads int
	// Batch is the most sets that advance together.
	Batch int
}

// Stream passes the sets first to first + sets − 1 from draw to emit, in order, in memory that does not grow with their number.
func Stream[T any](ctx context.Context, s Shares, first, sets int,
	draw func(ctx context.Context, first, sets int) (T, error), emit func(T) error) error {
	rounds := (sets + s.Threads*s.Batch - 1) / (s.Threads * s.Batch)
	batch := (sets + rounds*s.Threads - 1) / (rounds * s.Threads) // so that the threads end together
	batches := (sets + batch - 1) / batch
	crew := parallel.Threads(s.Cores) / min(s.Threads, batches)
	return parallel.Ordered(graph.Steady(ctx), s.Threads, batches, func(ctx context.Context, i int) (T, error) {
		ctx, dismiss := parallel.WithCrew(ctx, crew)
		defer dismiss()
		return draw(ctx, first+i*batch, min(batch, sets-i*batch))
	}, emit)
}

// Sampler is what draws sets: the paper's sampler, or the exact one.
type Sampler interface {
	Stream(ctx context.Context, first, sets int, emit func(*samples.Samples) error) error
}

// Gather returns a sampler's sets 0 to sets − 1, each of n samples, if memory can hold them.
func Gather(ctx context.Context, s Sampler, sets, n, dim int) (*samples.Samples, error) {
	if err := limit.Range("the number of sets", sets, 1, limit.Sets); err != nil {
		return nil, err
	}
	if err := memory.Range("the number of values to hold in memory", sets*n*dim, 1, limit.HeldValues); err != nil {
		return nil, err
	}
	all := &samples.Samples{N: n, Dim: dim, X: make([]float32, 0, sets*n*dim)}
	if err := s.Stream(ctx, 0, sets, func(more *samples.Samples) error { all.Append(more); return nil }); err != nil {
		return nil, err
	}
	return all, nil
}

// Conditions returns the condition of each row of some sets, if each has that many sets in turn. It is nil if each is 0.
func Conditions(each, first, sets, rows int) (all []int) {
	if each == 0 {
		return nil
	}
	for set := first; set < first+sets; set++ {
		all = append(all, slices.Repeat([]int{set / each}, rows)...)
	}
	return all
}
