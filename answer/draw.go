package answer

import (
	"context"
	"math"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/rare"
	"github.com/sriw-flow/sriw/samples"
)

// drawn is a group, scored.
type drawn struct {
	// values holds the scorer's values at each level, in the shape [rows, conditions, values].
	values [][]float64
	// logWeights are a tilt's, and rowWeights a pool's. Each has one for each row, or is nil.
	logWeights, rowWeights []float64
	// finished holds the top level's samples, if they are to be kept.
	finished []float32
}

// draw passes the first counts[level] rows of a group through each level. The last is the top.
func (j *job) draw(ctx context.Context, g exact.Group, counts []int) (d drawn, err error) {
	d.logWeights = g.LogWeights
	for level, rows := range counts {
		if err := j.extend(ctx, &d, g, rows); err != nil {
			return d, err
		}
		if level == len(counts)-1 {
			err = j.scorer.checkFinite(d.values[level])
		}
	}
	return d, err
}

// extend adds the next level to a group, for its first rows.
func (j *job) extend(ctx context.Context, d *drawn, g exact.Group, rows int) error {
	level := len(d.values)
	d.values, d.finished = append(d.values, nil), nil
	if rows == 0 {
		return nil
	}
	done := 0
	return j.levels.Run(ctx, g, level, rows, func(x []float32) error {
		count := len(x) / j.model.Dim()
		j.charge(level, count, float64(count)*j.price(level)/float64(j.copies))
		values, err := j.scorer.score(ctx, x, done)
		if d.values[level], done = append(d.values[level], values...), done+count; j.Out != "" && level >= j.Top {
			d.finished = append(d.finished, x...)
		}
		return err
	})
}

// charge counts some samples of a level, at a cost in the budget's unit.
func (j *job) charge(level, count int, cost float64) {
	j.Spent, j.Seen[level] = j.Spent+cost, j.Seen[level]+count
	j.Evaluations += float64(count) * j.ladder.levels[level].Evaluations()
}

// Under --costly f, a group is a set of at most poolSet samples, selected from poolFactor times as many candidates.
const poolSet, poolFactor = 64, 12

// selected draws a group of rows by selecting them from a pool, so that f sees no preview. With several conditions each
// has a pool, and their weights would differ within a row, so those take the plain group instead.
func (j *job) selected(ctx context.Context, rows int) (d drawn, err error) {
	counts := make([]int, j.Top+1)
	size := min(poolFactor*rows, limit.HeldValues/4/max(j.model.Dim(), j.model.NoiseDim()))
	if counts[j.Top] = rows; j.copies > 1 || j.Tilt != nil || size <= rows || rows*max(j.model.Dim(), j.model.NoiseDim()) > limit.SetValues {
		return j.draw(ctx, j.levels.Group(j.Drawn, counts), counts)
	}
	pool, g := exact.Pool{Size: size}, j.ladder.levels[j.Top]
	s := exact.Sampler{Generator: g, N: rows, Coupling: flow.Sobol, Method: pool, Seed: j.levels.Seed, Threads: j.Threads}
	d.values = make([][]float64, j.Top+1)
	err = s.Stream(ctx, j.Drawn, 1, func(set *samples.Samples) (err error) {
		j.charge(j.Top, rows, float64(rows))
		j.Evaluations += pool.Evaluations(g, rows) - float64(rows)*g.Evaluations()
		for _, logWeight := range set.LogWeights {
			d.rowWeights = append(d.rowWeights, math.Exp(logWeight))
		}
		d.finished = set.X
		d.values[j.Top], err = j.scorer.score(ctx, set.X, 0)
		return err
	})
	if err != nil {
		return d, err
	}
	return d, j.scorer.checkFinite(d.values[j.Top])
}

// screenPrice returns what the previews behind one screened row cost.
func (j *job) screenPrice() float64 {
	if j.Screen == nil {
		return 0
	}
	return rare.ScreenFactor * j.Screen.PreviewCost / j.ladder.unit
}

// screened draws a group from several times as many tilted candidates, of which it keeps those whose previews are near the event.
func (j *job) screened(ctx context.Context, counts []int) (drawn, error) {
	rows, g := counts[j.Top], j.ladder.levels[j.ladder.finished]
	screen := j.scorer.target.Screen(j.Tilt, *j.Screen, rare.ScreenFactor*rows)
	group, err := screen.Group(ctx, g, rows, j.levels.Seed, j.Drawn, j.Threads)
	if err != nil {
		return drawn{}, err
	}
	j.Spent += float64(rows) * j.screenPrice()
	j.Evaluations += float64(rows) * j.screenPrice() * j.ladder.unit
	return j.draw(ctx, group, counts)
}
