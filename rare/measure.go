package rare

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/subspace"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/samples"
)

// whole returns the cost of some samples at a price, rounded up.
func whole(count int, price float64) int { return int(math.Ceil(float64(count)*price - 1e-9)) }

// priceOf returns the cost of a sample of some version of the generator, in finished samples.
func (j *job) priceOf(g flow.Generator) float64 { return g.Evaluations() / j.full.Evaluations() }

// affords reports whether the budget allows some more finished samples.
func (j *job) affords(cost float64) bool {
	return j.Budget == 0 || float64(j.spent)+math.Ceil(j.owed+cost) <= float64(j.Budget)
}

// owe counts a cost towards the next round's report, if the budget allows it.
func (j *job) owe(cost float64) error {
	if !j.affords(cost) {
		j.report(Round{Samples: j.take(), Doing: "out of budget"})
		return fault.Input("%w of %d samples while it followed the gradients: give it a larger budget", ErrBudget, j.Budget)
	}
	j.owed += cost
	return nil
}

// take returns what is owed, in whole samples.
func (j *job) take() int {
	owed := whole(1, j.owed)
	j.owed = 0
	return owed
}

// stream returns the next of the job's streams of random numbers.
func (j *job) stream() *rand.Rand {
	j.streams++
	return random.New(j.Seed, random.Probes, j.streams)
}

// measure returns the margins of some noise, in the shape [rows, branches], and pays for them.
func (j *job) measure(ctx context.Context, g flow.Generator, z []float32) ([]float64, error) {
	if err := j.owe(float64(len(z)/g.NoiseDim) * j.priceOf(g)); err != nil {
		return nil, err
	}
	return marginsOf(ctx, exact.Sampler{Generator: g, N: 1, Threads: j.Threads}, j.margin, z)
}

// marginsOf returns the margins of some noise, in the shape [rows, branches]. It holds only a part of the samples at a time.
func marginsOf(ctx context.Context, s exact.Sampler, margin Margin, z []float32) (margins []float64, err error) {
	const heldValues = 1 << 22
	rows, done := len(z)/s.Generator.NoiseDim, 0
	var states []float32
	s.Noise = z
	err = s.Stream(ctx, 0, rows, func(batch *samples.Samples) error {
		if states, done = append(states, batch.X...), done+batch.Sets(); len(states) < heldValues && done < rows {
			return nil
		}
		more, err := margin(ctx, states)
		margins, states = append(margins, more...), nil
		return err
	})
	if err == nil && (len(margins) == 0 || len(margins)%rows != 0) {
		err = fault.Input("the margin gave %d numbers for %d states, but must always give as many for each", len(margins), rows)
	}
	if err != nil {
		return nil, err
	}
	return margins, limit.Range("the number of an event's branches", len(margins)/rows, 1, limit.TiltBranches)
}

// greatest returns each row's greatest margin, which is −∞ where none has a value, and its branch.
func greatest(margins []float64, rows int) (highest []float64, branches []int) {
	count := len(margins) / rows
	highest, branches = slices.Repeat([]float64{math.Inf(-1)}, rows), make([]int, rows)
	for i, margin := range margins {
		if margin > highest[i/count] {
			highest[i/count], branches[i/count] = margin, i%count
		}
	}
	return highest, branches
}

// gradients returns, for each row of noise, the unit gradient of one branch's margin, or 0 where it has none, and that margin.
func (s *guide) gradients(ctx context.Context, z []float32, branches []int) (dz []float32, margins []float64, err error) {
	dim, rows := s.g.NoiseDim, len(branches)
	if err := s.owe(float64(rows) * gradientCost * s.priceOf(s.g)); err != nil {
		return nil, nil, err
	}
	s.taken += rows
	dz, margins = make([]float32, len(z)), make([]float64, rows)
	var alone sync.Mutex // The margin takes one goroutine at a time.
	most := max(1, drawing.BatchValues/max(dim, s.g.Dim))
	shares := drawing.Shares{Cores: s.Threads, Threads: parallel.Threads(s.Threads), Batch: min(most, cmp.Or(s.g.Rows, most))}
	done := 0
	err = drawing.Stream(ctx, shares, 0, rows, func(ctx context.Context, first, count int) (int, error) {
		in := flow.Batch{Noise: z[first*dim:][:count*dim]}
		return count, s.g.Gradient(ctx, dz[first*dim:][:count*dim], in, func(x []float32) ([]float32, error) {
			alone.Lock()
			defer alone.Unlock()
			return s.outer(ctx, x, branches[first:][:count], margins[first:][:count])
		})
	}, func(count int) error {
		done += count
		s.show(done, rows)
		return nil
	})
	if err != nil && ctx.Err() == nil { // An op may have no derivative, or no finite one.
		err = fmt.Errorf("%w: %w", errUnguided, err)
	}
	for row := range slices.Chunk(dz, dim) {
		subspace.Normalize(row)
	}
	return dz, margins, err
}

// outer writes each state's margin on its own branch, and returns that margin's gradient.
func (s *guide) outer(ctx context.Context, x []float32, branches []int, margins []float64) ([]float32, error) {
	all, err := s.margin(ctx, x)
	if err != nil {
		return nil, err
	}
	dx, dim := make([]float32, len(x)), s.g.Dim
	for _, branch := range slices.Compact(slices.Sorted(slices.Values(branches))) {
		own, err := s.Gradient(ctx, x, branch)
		if err != nil {
			return nil, err
		}
		if len(own) != len(x) || len(all)%len(branches) != 0 || branch >= len(all)/len(branches) {
			return nil, fault.Input("the margin's gradient has %d numbers for %d, or the margin has lost a branch", len(own), len(x))
		}
		for i := range branches {
			if branches[i] == branch {
				margins[i] = all[i*len(all)/len(branches)+branch]
				copy(dx[i*dim:], own[i*dim:][:dim])
				subspace.Normalize(dx[i*dim:][:dim]) // A steep margin must not overflow on its way back.
			}
		}
	}
	return dx, nil
}
