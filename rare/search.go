// Package rare finds the noise that leads to a rare event, and says how far an estimate from that noise can be trusted.
//
//	found, err := rare.Search(ctx, generator, margin, rare.Options{})
//	s := exact.Sampler{Generator: generator, N: 10, Method: found.Tilt}
//
// Search needs only a generator and a margin. A Target adds what a model brings: an
// event as an expression, a checkpoint, and a measurement of the solver's error.
package rare

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/subspace"
	"github.com/sriw-flow/sriw/internal/work/progress"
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
	// Budget is the most to spend, in finished samples. The default is 60 batches for each branch, or as many as memory holds.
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
	// Log, if set, is told what the search chooses.
	Log *slog.Logger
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
	// Doing says in words what a round did that followed gradients. Such a round has no level.
	Doing string `json:"doing,omitempty"`
}

// Result is a tilt, and how it was found.
type Result struct {
	Tilt   *exact.Tilt
	Rounds []Round
	// Samples is the cost of the search. It counts each of its Gradients as three, and a preview as its share of one.
	Samples, Gradients int
	// Screen is nil unless the search measured how well a preview foretells the margin.
	Screen *checkpoints.Screen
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

// Search looks for noise that leads to a rare event. It searches the options' Subspace if there is one; or else, if the noise
// is large and there are gradients, the few directions that those show; or else the whole noise; or, if that is too
// large and shaped like an image, its low spatial frequencies. The weights are exact whichever it is.
func Search(ctx context.Context, g flow.Generator, margin Margin, o Options) (*Result, error) {
	if margin == nil {
		return nil, fault.Input("the search for a tilt needs the event's margin")
	}
	if err := (exact.Sampler{Generator: g, N: 1, Threads: o.Threads}).Check(); err != nil {
		return nil, err
	}
	j := &job{Options: o, full: g, margin: margin, ledger: openLedger(margin, o)}
	found, err := j.run(ctx)
	switch {
	case j.done && (err == nil || errors.Is(err, ErrNotApproached)):
		_ = os.Remove(o.Resume) // A state that stays behind does no harm.
	case err == nil || errors.Is(err, ErrBudget) || !fault.IsInput(err):
		if failure := j.ledger.save(); failure != nil {
			return nil, errors.Join(err, failure)
		}
	}
	if err != nil {
		return nil, err
	}
	found.Rounds, found.Samples, found.Gradients = j.rounds, j.spent, j.taken
	return found, nil
}

// job is a search under way.
type job struct {
	Options
	full   flow.Generator
	margin Margin
	ledger *ledger

	rounds  []Round
	spent   int     // by those rounds
	owed    float64 // since then
	taken   int     // gradients
	streams int     // of random numbers
	// done says that the last stage ended by itself. previewed says that it ran on previews, which finishedOnly forbids.
	done, previewed, finishedOnly bool
}

func (j *job) run(ctx context.Context) (*Result, error) {
	dim := j.full.NoiseDim
	if j.Subspace != nil {
		basis, err := j.givenBasis()
		if err != nil {
			return nil, err
		}
		return j.climb(ctx, j.full, basis, nil)
	}
	if j.Gradient != nil && j.full.Gradient != nil && dim > gradientDims {
		found, err := j.guided(ctx)
		if j.previewed && errors.Is(err, ErrNotApproached) {
			j.note("The previews do not reach the event, so the search starts again on finished samples.")
			j.finishedOnly = true
			found, err = j.guided(ctx)
		}
		if !errors.Is(err, errUnguided) && (dim > limit.TiltDim || !errors.Is(err, ErrNotApproached)) {
			return found, err
		}
		j.note("The search goes on without gradients, as %v.", err)
	}
	if dim <= limit.TiltDim {
		return j.climb(ctx, j.full, nil, nil)
	}
	basis := subspace.LowFrequencies(j.full.NoiseShape, min(256, limit.HeldValues/2/dim))
	if basis == nil {
		return nil, fault.Input("%w: without gradients a search needs several samples for each dimension, so it takes at most 4096 dimensions, "+
			"and the noise has %d. Give the model and the event gradients, name the directions that matter with --subspace, "+
			"or give the noise an image's shape, whose low spatial frequencies are then searched", ErrTooLarge, dim)
	}
	j.note("With no gradients, the search keeps to the %d lowest spatial frequencies of the noise's %d dimensions. "+
		"It cannot reach an event that fine detail decides.", len(basis), dim)
	return j.climb(ctx, j.full, basis, nil)
}

func (j *job) givenBasis() (subspace.Basis, error) {
	dim := j.full.NoiseDim
	for _, direction := range j.Subspace {
		if len(direction) != dim || kernel.FirstNotFinite(direction) >= 0 {
			return nil, fault.Input("each direction of the subspace needs %d finite numbers, as the noise has, but one has %d", dim, len(direction))
		}
	}
	if err := limit.Range("the number of a subspace's directions", len(j.Subspace), 1, limit.TiltDim); err != nil {
		return nil, err
	}
	basis := subspace.Span(j.Subspace)
	if basis == nil {
		return nil, fault.Input("the subspace has no direction: all its numbers are 0")
	}
	return basis, nil
}

// report records a round, whose own figures are filled in.
func (j *job) report(r Round) {
	j.spent += r.Samples
	r.Round, r.Total = len(j.rounds)+1, j.spent
	if j.rounds = append(j.rounds, r); j.Round != nil {
		j.Round(r)
	}
}

// show tells how far the round under way is.
func (j *job) show(done, total int) {
	if j.Progress != nil {
		j.Progress(progress.Report{Stage: fmt.Sprint("round ", len(j.rounds)+1), Done: done, Total: total})
	}
}

func (j *job) note(format string, args ...any) {
	if j.Log != nil {
		j.Log.Info(fmt.Sprintf(format, args...))
	}
}
