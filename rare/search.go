// Package rare finds the noise that leads to a rare event, and says how far an estimate from that noise can be trusted.
//
//	found, err := rare.Search(ctx, generator, margin, rare.Options{})
//	s := exact.Sampler{Generator: generator, N: 10, Method: found.Tilt}
//
// Search needs only a generator and a margin. A Target adds what a model brings: an
// event as an expression, a checkpoint, and a measurement of the solver's error.
package rare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/work/progress"
	"github.com/sriw-flow/sriw/rare/internal/crossentropy"
)

// Margin describes an event. It returns a number for each row of finished states, which is above 0 in the
// event and rises towards it. For a union it may return a row of numbers for each state, one for each
// branch, and each branch is then searched by itself. Only the order of a branch's margins and their sign
// matter. NaN counts as −∞. One goroutine calls it, and the first states that it sees are untilted.
type Margin func(ctx context.Context, states []float32) ([]float64, error)

// MarginGradient returns the gradient of one branch's margin with respect to each of some finished states, in their layout.
// It may be off by a positive factor in each row, and is 0 where the margin has none. One goroutine calls it.
type MarginGradient func(ctx context.Context, states []float32, branch int) ([]float32, error)

// Options controls the search for a tilt. A zero field takes its default.
type Options struct {
	// Event names the event and the generator, so that the saved state of another is not resumed.
	Event string
	// Budget is the most samples to draw. The default is 60 batches for each branch, or as many as memory holds.
	Budget int
	// Batch is the number of samples for each branch in a round. The default is about 400 + 50·√dim.
	Batch int
	Seed  uint64
	// Threads is the number of goroutines. The default is one for each core.
	Threads int
	// Resume, if set, names a file in which the search keeps its margins: every half minute, and when it is
	// interrupted or its budget is spent. The same search, with any budget, carries on from there to the
	// result that it would have had, and removes the file.
	Resume string
	// Gradient, if set, is that of the margin. With a generator that has one too, the search keeps to the few directions that they show.
	Gradient MarginGradient
	// Subspace, if set, holds the directions of the noise to search, as rows. They need not be orthonormal.
	Subspace [][]float32
	// Round, if set, is called after each round, also those that are resumed.
	Round func(Round)
	// Progress, if set, is called as a round's samples are finished.
	Progress func(progress.Report)
}

// Round is the state of a search after a round.
type Round struct {
	// Round counts from 1.
	Round int `json:"round"`
	// Samples is the cost of this round, and Total that of all so far.
	Samples int `json:"samples"`
	Total   int `json:"total"`
	// Hits is the number of this round's samples in the event.
	Hits int `json:"hits"`
	// Level is the margin that the search has reached, in the branch that is furthest behind. It ends at 0.
	Level float64 `json:"level"`
	// Probability is roughly that of a margin above the level.
	Probability float64 `json:"probability"`
	// Scouting says that the round looked for further pieces of an event that was already reached. It counts no hits.
	Scouting bool `json:"scouting,omitempty"`
}

// Result is a tilt, and how it was found.
type Result struct {
	Tilt   *exact.Tilt
	Rounds []Round
	// Samples is the cost of the search.
	Samples int
	// Probability is roughly the event's. For an unbiased figure with an interval, sample from the tilt.
	Probability float64
	// Warnings are reasons to doubt the tilt, for the user to read.
	Warnings []string
}

// The ways in which a search can fail, for errors.Is.
var (
	ErrNotRare       = errors.New("the event is not rare")
	ErrNotApproached = errors.New("the search cannot approach the event")
	ErrTooLarge      = errors.New("the noise is too large to search")
	ErrBudget        = errors.New("the search has spent its budget")
)

// Search looks for noise that leads to a rare event, by the cross-entropy method: each round raises a
// level of the margin, and fits the next round's noise to the samples above it. It needs no gradients.
func Search(ctx context.Context, g flow.Generator, margin Margin, o Options) (*Result, error) {
	j, err := newJob(g, margin, o)
	if err != nil {
		return nil, err
	}
	for !j.search.Done() && j.search.Samples()+j.search.Next() <= j.budget() {
		if err := j.round(ctx); err != nil {
			if fault.IsInput(err) {
				return nil, err
			}
			return nil, errors.Join(err, j.ledger.save())
		}
	}
	if j.search.Done() {
		_ = os.Remove(o.Resume) // A state that stays behind does no harm.
	} else if err := j.ledger.save(); err != nil {
		return nil, err
	}
	if !j.search.Arrived() {
		return nil, j.failure()
	}
	result := &Result{
		Tilt: new(exact.Tilt), Rounds: j.rounds, Samples: j.search.Samples(),
		Probability: j.search.Probability(0), Warnings: j.warnings(),
	}
	for _, c := range j.search.Tilt() {
		result.Tilt.Components = append(result.Tilt.Components, exact.TiltComponent(c))
	}
	return result, result.Tilt.Check()
}

// job is a search under way.
type job struct {
	Options
	search    *crossentropy.Search
	ledger    *ledger
	rounds    []Round
	held      int // the most samples that memory holds
	undefined int // samples with a margin of NaN
}

func newJob(g flow.Generator, margin Margin, o Options) (*job, error) {
	if margin == nil {
		return nil, fault.Input("the search for a tilt needs the event's margin")
	}
	plain := exact.Sampler{Generator: g, N: 1, Threads: o.Threads}
	if err := plain.Check(); err != nil {
		return nil, err
	}
	dim := g.NoiseDim
	if dim > limit.TiltDim {
		return nil, fault.Input("%w: a tilt can be searched for in at most %d dimensions, and the model has %d: "+
			"without gradients, the search needs several samples for each", ErrTooLarge, limit.TiltDim, dim)
	}
	// Besides its noise, a sample takes about 64 numbers of bookkeeping.
	j := &job{Options: o, held: limit.HeldValues / (dim + 64)}
	j.Batch = cmp.Or(o.Batch, DefaultBatch(dim))
	if err := limit.Range("the batch", j.Batch, 100, math.MaxInt32); err != nil {
		return nil, err
	}
	if err := memory.Range("the batch", j.Batch, 100, j.held); err != nil {
		return nil, err
	}
	if o.Budget != 0 && o.Budget < j.Batch {
		return nil, fault.Input("a budget of %d samples is less than one batch of %d: try %d", o.Budget, j.Batch, 10*j.Batch)
	}
	j.search, j.ledger = crossentropy.NewSearch(dim, j.Batch, o.Seed), openLedger(plain, margin, j.Options)
	return j, nil
}

// DefaultBatch returns the samples in a round of a search in some dimension.
func DefaultBatch(dim int) int {
	return max(100, min(400+int(50*math.Sqrt(float64(dim))), limit.HeldValues/(dim+64)/10)/100*100)
}

func (j *job) budget() int {
	return min(cmp.Or(j.Budget, 60*j.Batch*max(1, len(j.search.Branches))), j.held)
}

// round draws, finishes and learns from one round of samples.
func (j *job) round(ctx context.Context) error {
	r := Round{Round: len(j.rounds) + 1, Samples: j.search.Next()}
	margins, err := j.ledger.margins(ctx, j.search.Draw(), func(done int) {
		if j.Progress != nil {
			j.Progress(progress.Report{Stage: fmt.Sprint("round ", r.Round), Done: done, Total: r.Samples})
		}
	})
	if err != nil {
		return err
	}
	j.undefined += rowsWithNaN(margins, len(margins)/r.Samples)
	scouting := j.search.Scouting()
	j.search.Learn(margins)
	if r.Round == 1 && j.search.Hits*10 > r.Samples {
		return fault.Input("%w: %d of %d plain samples are in it, so sample plainly or with --pool",
			ErrNotRare, j.search.Hits, r.Samples)
	}
	b := j.laggard()
	r.Total, r.Hits, r.Level, r.Probability = j.search.Samples(), j.search.Hits, max(b.Level, -math.MaxFloat64), b.Probability
	if j.search.Arrived() {
		r.Level, r.Probability = 0, j.search.Probability(0)
	}
	if r.Scouting = scouting; scouting {
		r.Hits = 0
	}
	j.rounds = append(j.rounds, r)
	if j.Round != nil {
		j.Round(r)
	}
	return nil
}

// laggard returns the branch with the most likely level, of those that still climb if any do.
func (j *job) laggard() (last crossentropy.Branch) {
	for _, b := range j.search.Branches {
		if (b.State == crossentropy.Climbing || j.search.Count(crossentropy.Climbing) == 0) && b.Probability >= last.Probability {
			last = b
		}
	}
	return last
}
