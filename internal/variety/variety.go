// Package variety checks that the push has not made sets less varied. Cheap previews of the same noise point to a
// region that the pushed sets may have left. Finished samples without the push then decide, so a preview's error raises no alarm.
package variety

import (
	"context"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/samples"
)

const (
	// LeastSets is the fewest sets that can show a loss.
	LeastSets = 20
	// At most these sets, coordinates and numbers are kept.
	mostSets, mostCoordinates, mostValues = 128, 1024, 1 << 21
	// The previews and the finished samples may each cost these shares of the run's evaluations.
	previewShare, finishShare = 0.12, 0.1
	// A preview takes between these numbers of steps.
	leastSteps, mostSteps = 2, 10
	// A cure is tried on trialSets sets, if the run has twenty times as many.
	trialSets = 40
)

// Check keeps a few of a run's sets, and then judges them.
type Check struct {
	sampler     joint.Sampler
	worth       int   // the cost of the run, in sets
	sets        []int // the indices of those to keep
	coordinates []int // those that are kept of each sample
	pushed      []float64
}

// New returns the check of the sets first to first + sets − 1, or nil if they are not pushed or too few.
func New(s joint.Sampler, first, sets int) *Check {
	if !s.Repels() || sets < LeastSets {
		return nil
	}
	c := &Check{sampler: s, worth: sets, coordinates: random.New(0, random.Order, 0).Perm(s.Model.Dim())}
	c.coordinates = slices.Clone(c.coordinates[:min(len(c.coordinates), mostCoordinates, max(1, mostValues/(LeastSets*s.N)))])
	slices.Sort(c.coordinates)
	kept := min(sets, max(mostSets/2, sets/8), mostSets, max(LeastSets, mostValues/(s.N*len(c.coordinates))))
	for i := range kept {
		if s.Each > 0 { // Every condition is to have its share.
			i = i * sets / kept
		}
		c.sets = append(c.sets, first+i)
	}
	return c
}

// Draw returns the check of some work that costs as much as a number of sets, having drawn sets of its own. It is nil without a push.
func Draw(ctx context.Context, s joint.Sampler, worth int) (*Check, error) {
	s.Residual, s.Estimator, s.Weights = nil, nil, joint.Unweighted
	c := New(s, 0, min(max(worth/20, LeastSets), mostSets))
	if c == nil {
		return nil, nil
	}
	c.worth = max(worth, LeastSets)
	return c, s.Stream(ctx, 0, len(c.sets), func(batch *samples.Samples) error { c.Add(batch); return nil })
}

// Add takes the run's next sets.
func (c *Check) Add(batch *samples.Samples) {
	from, _ := slices.BinarySearch(c.sets, batch.First)
	to, _ := slices.BinarySearch(c.sets, batch.First+batch.Sets())
	for _, set := range c.sets[from:to] {
		c.pushed = append(c.pushed, c.reduced(batch.Slice(set-batch.First, set-batch.First+1).X)...)
	}
}

// reduced returns the kept coordinates of some samples.
func (c *Check) reduced(x []float32) (kept []float64) {
	for row := range slices.Chunk(x, c.sampler.Model.Dim()) {
		for _, j := range c.coordinates {
			kept = append(kept, float64(row[j]))
		}
	}
	return kept
}

// Warning says what variety the push has lost and how to cure that, or is "". Columns, if set, name the coordinates.
func (c *Check) Warning(ctx context.Context, columns []string) (string, error) {
	s, full := c.sampler, c.sampler.Generator(c.sampler.Model)
	steps := min(int(previewShare*full.Evaluations()*float64(c.worth)/float64(len(c.sets))), mostSteps, len(s.Times())-1)
	if steps < leastSteps {
		return "", nil
	}
	rough := full
	if cheaper := full.Cheaper(float64(steps)); cheaper != nil {
		rough = *cheaper
	}
	rows := make([]int, len(c.sets)*s.N)
	for i := range rows {
		rows[i] = i
	}
	previews, err := c.generate(ctx, rough, rows)
	if err != nil {
		return "", err
	}
	frame := c.frameOf(previews)
	plain, pushed := frame.place(previews, rows), frame.place(c.pushed, rows)
	regions := frame.regionsOf(plain, pushed)
	suspect, reached, ok := mostLost(regions, plain, pushed, s.N)
	if !ok {
		return "", nil
	}

	// Each set's deepest preview is finished. A set that the budget does not reach counts as one that misses the region.
	witnesses := suspect.witnesses(plain, s.N)
	witnesses = witnesses[:min(len(witnesses), int(finishShare*float64(c.worth*s.N)))]
	finished, err := c.generate(ctx, full, witnesses)
	if err != nil {
		return "", err
	}
	held := make([]bool, len(c.sets))
	for i, x := range frame.place(finished, witnesses) {
		held[witnesses[i]/s.N] = suspect.depth(x) >= -suspect.margin
	}
	if lossOf(held, reached) < clearLoss(len(regions)) {
		return "", nil
	}
	cure, err := c.cure(ctx, func(trial []float64) (int, bool) {
		points := frame.place(trial, rows)
		again := count(suspect.reached(points, s.N, suspect.margin))
		_, _, loses := mostLost(regions, plain[:len(points)], points, s.N)
		return again, !loses && again >= max(1, count(held[:trialSets]))
	})
	return fmt.Sprintf("pushing the samples apart lost variety: %d of %d sets reach %s, where at least %d do from the same noise with no push. %s",
		count(reached), len(reached), c.describe(suspect, columns), count(held), cure), err
}

// generate returns the kept coordinates of what a generator makes of the noise of some rows of the kept sets, which ascend.
func (c *Check) generate(ctx context.Context, g flow.Generator, rows []int) (all []float64, err error) {
	s, dim := c.sampler, g.NoiseDim
	noise := drawing.NewNoise(s.Coupling, s.N, dim, s.Seed, s.Noise)
	if s.SharedNoise {
		noise.Period = s.Each
	}
	batch := max(s.N, min(drawing.BatchRows, drawing.BatchValues/dim))
	threads := min(parallel.Threads(s.Threads), max(1, mostValues/(batch*dim)))
	shares := drawing.Shares{Cores: s.Threads, Threads: threads, Batch: batch}
	err = drawing.Stream(ctx, shares, 0, len(rows), func(ctx context.Context, first, size int) ([]float64, error) {
		var in flow.Batch
		var z []float32
		last := -1
		for _, row := range rows[first:][:size] {
			if set := c.sets[row/s.N]; set != last {
				z, last = noise.Of(set, 1), set
			}
			in.Noise = append(in.Noise, z[row%s.N*dim:][:dim]...)
			in.Conditions = append(in.Conditions, drawing.Conditions(s.Each, last, 1, 1)...)
		}
		x, err := g.Run(ctx, in)
		return c.reduced(x), err
	}, func(x []float64) error { all = append(all, x...); return nil })
	return all, err
}

// cure names a pool, and before it the features standardized if they pass a trial.
// judge says how many of its sets reach the region, and whether that is enough, with no other region lost.
func (c *Check) cure(ctx context.Context, judge func(trial []float64) (reached int, cured bool)) (string, error) {
	s := c.sampler
	pool := fmt.Sprintf("--pool %d, which picks each set from that many candidates instead, with exact weights", 3*s.N+2)
	if c.worth < 20*trialSets || len(c.sets) < trialSets || s.Each > 0 || s.Features != "identity" || s.FeatureMap != nil {
		return "Use " + pool, nil
	}
	s.Features, s.Residual, s.Estimator, s.Weights, s.Trace = "standardized", nil, nil, joint.Unweighted, 0
	var trial []float64
	err := s.Stream(ctx, c.sets[0], trialSets, func(batch *samples.Samples) error {
		trial = append(trial, c.reduced(batch.X)...)
		return nil
	})
	if err != nil { // The finding stands, whatever became of the trial.
		return "Use " + pool, ctx.Err()
	}
	reached, cured := judge(trial)
	if !cured {
		return "Use " + pool, nil
	}
	return fmt.Sprintf("Use --features standardized, with which %d of %d sets reached it in a trial, or %s", reached, trialSets, pool), nil
}

func (c *Check) describe(r region, columns []string) string {
	name := fmt.Sprint("x", c.coordinates[r.coordinate])
	if len(columns) == c.sampler.Model.Dim() {
		name = columns[c.coordinates[r.coordinate]]
	}
	side := "low"
	if r.high {
		side = "high"
	}
	return fmt.Sprintf(r.phrase, side, name)
}
