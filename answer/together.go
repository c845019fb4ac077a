package answer

import (
	"context"
	"slices"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/internal/work/parallel"
)

// A network is slow on a few rows, since it reads all its weights for them. So up to
// mostAtOnce groups are drawn together, until the top level has about efficientRows.
const mostAtOnce, efficientRows = 10, 128

// atOnce returns the number of groups with some counts to draw together. They go one by one while the plan
// has much to learn: on a small budget, at the start, and if the solver may need more steps.
func (j *job) atOnce(counts []int) int {
	if !j.wantsLargeGroups() || j.Limit <= 5*defaultBudget*float64(j.copies) || j.coarse(j.Ledger) {
		return 1
	}
	return max(1, min(mostAtOnce, j.Ledger.Groups, j.Phase.Groups,
		efficientRows/(j.copies*max(1, counts[j.Top])), j.mostRows()/max(1, slices.Max(counts))))
}

// together draws the next n groups, which have the same counts, with one pass through each level.
func (j *job) together(ctx context.Context, n int, counts []int) ([]drawn, error) {
	groups, all := make([]exact.Group, n), make([]drawn, n)
	_ = parallel.For(j.Threads, n, func(i int) error { // No job fails.
		groups[i] = j.levels.Group(j.Drawn+i, counts)
		all[i].logWeights = groups[i].LogWeights
		return nil
	})
	for level, rows := range counts {
		var joined exact.Group
		for _, g := range groups {
			joined.Noise = append(joined.Noise, g.Noise[:rows*j.copies*j.model.NoiseDim()]...)
		}
		d := drawn{values: make([][]float64, level)}
		if err := j.extend(ctx, &d, joined, n*rows); err != nil {
			return nil, err
		}
		for i := range all {
			all[i].values, all[i].finished = append(all[i].values, piece(d.values[level], i, n)), piece(d.finished, i, n)
		}
		if level == j.Top {
			return all, j.scorer.checkFinite(d.values[level])
		}
	}
	return all, nil
}

// piece returns the ith of n equal parts, which is nil if the whole is.
func piece[T any](whole []T, i, n int) []T { return whole[i*len(whole)/n : (i+1)*len(whole)/n] }
