package exact

import (
	"context"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/work/parallel"
)

// Levels passes the same noise through several versions of a generator: much of it through the cheap ones, and
// the first part of that through the costly ones. The cheap samples can then correct the mean of the costly ones.
type Levels struct {
	// Generators are the versions, from the cheapest up.
	Generators []flow.Generator
	// Conditions, for a model with several, is their number. A row then has a noise for each, or if Paired the same for all.
	Conditions int
	Paired     bool
	// Tilt, if set, is the distribution of the noise.
	Tilt *Tilt
	Seed uint64
	// Threads is the number of goroutines. The default is one for each core.
	Threads int
}

// Group is some rows of noise that are coupled, so that a mean over them is better than one over independent rows.
type Group struct {
	// Noise has the shape [rows, conditions, dim].
	Noise []float32
	// LogWeights has one for each row under a tilt, and is otherwise nil.
	LogWeights []float64
}

// sobolDims is the most dimensions in which Sobol' noise serves best. Beyond, few of its projections are balanced.
const sobolDims = 16

// Coupling returns that of a group.
func (l Levels) Coupling() flow.Coupling {
	switch dim := l.Generators[0].NoiseDim; {
	case dim <= sobolDims:
		return flow.Sobol
	case dim <= 4096:
		return flow.Orthogonal
	}
	return flow.Simplex // Right angles would gain little where random directions nearly have them.
}

// Group returns the group with an index, in which the first counts[k] rows are balanced by themselves, for each k.
func (l Levels) Group(index int, counts []int) Group {
	ends, dim := slices.Compact(slices.Sorted(slices.Values(append([]int{0}, counts...)))), l.Generators[0].NoiseDim
	rows, conditions := ends[len(ends)-1], max(1, l.Conditions)
	g := Group{Noise: make([]float32, rows*conditions*dim)}
	own := make([]float32, rows*dim)
	for c := range conditions {
		if c == 0 || !l.Paired {
			g.LogWeights = l.fill(own, ends, random.Derive(random.Derive(l.Seed, random.Groups, index), random.Groups, c))
		}
		for row := range rows {
			copy(g.Noise[(row*conditions+c)*dim:], own[row*dim:][:dim])
		}
	}
	return g
}

// fill draws one condition's noise, in blocks between some ends. Every start of a Sobol' sequence is balanced as it is.
func (l Levels) fill(z []float32, ends []int, seed uint64) (logWeights []float64) {
	dim, coupling := l.Generators[0].NoiseDim, l.Coupling()
	if coupling == flow.Sobol {
		coupling.Noise(len(z)/dim, dim)(z, random.New(seed, random.Noise, 0))
	}
	for k, end := range ends[1:] {
		block := z[ends[k]*dim : end*dim]
		if coupling != flow.Sobol {
			coupling.Noise(end-ends[k], dim)(block, random.New(seed, random.Noise, k))
		}
		if l.Tilt != nil {
			logWeights = append(logWeights, l.Tilt.Move(block, seed, k)...)
		}
	}
	return logWeights
}

// Run passes the samples of a group's first rows at one level to emit, in order and a few at a time.
func (l Levels) Run(ctx context.Context, g Group, level, rows int, emit func(x []float32) error) error {
	generator, conditions := l.Generators[level], max(1, l.Conditions)
	s := Sampler{Generator: generator, N: 1}
	shares := drawing.Shares{Cores: l.Threads, Threads: parallel.Threads(l.Threads), Batch: s.rows(generator)}
	return drawing.Stream(ctx, shares, 0, rows*conditions, func(ctx context.Context, first, count int) ([]float32, error) {
		in := flow.Batch{Noise: g.Noise[first*generator.NoiseDim:][:count*generator.NoiseDim], Name: func(row int) string {
			return fmt.Sprintf("noise %d of a group", first+row)
		}}
		for row := range count * min(l.Conditions, 1) {
			in.Conditions = append(in.Conditions, (first+row)%conditions)
		}
		return generator.Run(ctx, in)
	}, emit)
}
