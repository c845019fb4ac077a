package answer

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/numeric/multilevel"
)

// prepare runs the pilot. If that shows the event to be rare, it searches for a tilt, and runs a pilot on the tilted noise.
func (j *job) prepare(ctx context.Context) error {
	g, d, err := j.pilot(ctx)
	if err != nil {
		return err
	}
	j.Scales = j.scalesOf(d)
	if err := j.seek(ctx, g, &d); err != nil {
		return err
	}
	if j.Tilt != nil {
		j.levels.Tilt = j.Tilt
		if g, d, err = j.pilot(ctx); err != nil {
			return err
		}
	}
	j.centreInside(d)
	if j.columns, err = j.newColumns(); err != nil {
		return err
	}
	ledger := j.open(d)
	rows := len(d.values[j.Top]) / (j.copies * j.scorer.width())
	for j.coarse(ledger) && 4*float64(rows)*j.price(j.Top+1) < j.left() && 30*j.price(j.Top+1) < j.left() {
		j.Top++
		if err := j.extend(ctx, &d, g, rows); err != nil {
			return err
		}
		if err := j.scorer.checkFinite(d.values[j.Top]); err != nil {
			return err
		}
		ledger = j.open(d)
	}
	j.Ledger = ledger
	return j.kept.add(j, d)
}

// expected returns the budget for each condition that the run is likely to spend.
func (j *job) expected() float64 {
	if j.goal.size != 0 {
		return min(j.left()/float64(j.copies), 1000)
	}
	return j.left() / float64(j.copies)
}

// pilot passes a few noises through the top level, and through as many cheaper ones as a fifth of the budget allows.
func (j *job) pilot(ctx context.Context) (g exact.Group, d drawn, err error) {
	budget := j.expected()
	rows := min(int(0.8*math.Sqrt(budget)), 256, max(4, (1<<21)/(j.copies*max(j.model.Dim(), j.model.NoiseDim()))))
	if j.Top == 0 && j.Quantiles == nil && j.Event == "" { // There is nothing to choose, but f's size must be seen.
		rows = 2
	}
	rows = max(rows, 2)
	counts, allowed := make([]int, j.Top+1), budget*float64(j.copies)/5
	for level := j.Top; level >= 0; level-- {
		needed := level == j.Top || j.ladder.flow && level == j.Top-1
		if cost := float64(rows) * j.price(level); needed || cost <= allowed && rows >= 5 && !j.costlyF() {
			counts[level], allowed = rows, allowed-cost
		}
	}
	g = j.levels.Group(j.Drawn, counts)
	d.logWeights, j.Drawn = g.LogWeights, j.Drawn+1
	for level, count := range counts {
		err := j.extend(ctx, &d, g, count)
		if rough := level < j.Top-1 || level < j.Top && !j.ladder.flow; err != nil && rough && errors.Is(err, flow.ErrNotFinite) {
			d.values[level], err = nil, nil // So few steps are too few for this model.
		}
		if err != nil {
			return g, d, err
		}
	}
	if j.Witness == nil {
		j.FirstRows = rows
		j.Witness = slices.Clone(d.values[j.Top][:j.copies*j.scorer.width()])
	}
	return g, d, j.scorer.checkFinite(d.values[j.Top])
}

// open returns a ledger that has learned from the pilot.
func (j *job) open(d drawn) *multilevel.Ledger {
	rows, width := j.columns.of(d), j.columns.width
	top := rows[len(rows)-1]
	centre, count := make([]float64, width), float64(len(top)/width)
	for row := range slices.Chunk(top, width) {
		floats.AddScaled(centre, 1/count, row)
	}
	budget, batches := j.expected(), 10
	if j.goal.size != 0 || budget > 3000 {
		batches = 20
	}
	batches = min(batches, max(5, int(j.left()/j.planner().Least()/6)))
	l := multilevel.NewLedger(centre, batches)

	// A small budget cannot spare the pilot's samples. A large one can, and its groups are far better than they.
	share := 0.6 * count / (count + budget) * min(1, 200/budget)
	if j.Quantiles != nil || j.goal.size != 0 || j.Event != "" || j.Top != j.ladder.finished { // They have chosen something.
		share = 0
	}
	l.AddPilot(rows, share, j.ladder.flow)
	return l
}
