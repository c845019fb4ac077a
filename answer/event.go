package answer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/rare"
)

// An event is rare if at most rareShare of some plain samples lie in it. That is judged on the pilot,
// and then on lookRows more, which are drawn lookStep at a time so that a common event shows itself cheaply.
const rareShare, lookRows, lookStep = 0.01, 400, 40

// seek gives the job a tilt if its event proves rare, and if the budget allows a search. Otherwise the noise stays plain.
func (j *job) seek(ctx context.Context, g exact.Group, pilot *drawn) error {
	margins := j.margins(pilot.values[j.Top])
	if j.Event == "" || j.copies > 1 || float64(hits(margins)) > rareShare*float64(len(margins)) {
		return nil
	}
	if !j.Scales.Margin {
		return nil
	}
	stated := j.Limit
	if j.Budget == 0 {
		j.Limit = max(j.Limit, rareBudget)
	}
	level, err := j.searchLevel(ctx, g, pilot)
	if err != nil {
		return err
	}
	price := j.price(level)
	if 0.7*j.left() < (lookRows+4*float64(j.searchBatch()))*price {
		j.Limit = stated
		return nil
	}
	found := 0
	for range lookRows / lookStep {
		d := drawn{values: make([][]float64, level)}
		if err := j.extend(ctx, &d, j.levels.Group(j.Drawn, []int{lookStep}), lookStep); err != nil {
			return err
		}
		if j.Drawn, found = j.Drawn+1, found+hits(j.margins(d.values[level])); found > rareShare*lookRows {
			j.Limit = min(j.Limit, max(stated, j.Spent+defaultBudget/2))
			return nil
		}
	}
	j.Log.Info(fmt.Sprintf("The event is rare: %d of %d plain samples are in it. Searching for the noise that leads to it, "+
		"within a budget of %.0f.", found, lookRows, j.Limit))
	return j.search(ctx, level)
}

// searchBatch returns about the samples in a round of a search. Large noise is searched in a subspace, if at all.
func (j *job) searchBatch() int { return rare.DefaultBatch(min(j.model.NoiseDim(), 64)) }

func hits(margins []float64) int { return floats.Count(func(m float64) bool { return m > 0 }, margins) }

// margins returns the last of each sample's values.
func (j *job) margins(values []float64) (margins []float64) {
	for row := range slices.Chunk(values, j.scorer.width()) {
		margins = append(margins, row[len(row)-1])
	}
	return margins
}

// searchLevel returns the cheapest level whose margins are close to the finished ones. A search at that level then
// finds nearly the right noise. For the flow itself, it first raises the top until the margins have settled.
func (j *job) searchLevel(ctx context.Context, g exact.Group, pilot *drawn) (int, error) {
	const closeEnough = 0.04 // of the margin's standard deviation: at four of those, a tail's probability is then off by half
	gap := func(level int) float64 {
		rough, fine := j.margins(pilot.values[level]), j.margins(pilot.values[j.Top])
		if rough == nil || !(stat.StdDev(fine, nil) > 0) {
			return math.Inf(1)
		}
		return floats.Distance(rough, fine, 2) / math.Sqrt(float64(len(fine))) / stat.StdDev(fine, nil)
	}
	rows := len(j.margins(pilot.values[j.Top]))
	for j.ladder.flow && !j.costlyF() && j.Top < len(j.ladder.levels)-1 && gap(j.Top-1) > closeEnough && usable(gap(j.Top-1)) &&
		5000*j.price(j.Top+1) < 2*j.left() {
		if err := j.extend(ctx, pilot, g, rows); err != nil {
			return 0, err
		}
		j.Top++
	}
	for level := range j.Top {
		if gap(level) <= closeEnough && !j.costlyF() {
			return level, nil
		}
	}
	return j.Top, nil
}

// search looks for a tilt with most of what is left. If it finds none, the answer says why.
func (j *job) search(ctx context.Context, level int) error {
	before, price := j.Spent, j.price(level)
	o := rare.Options{Event: j.identity(), Budget: int(0.7 * j.left() / price), Seed: j.levels.Seed, Threads: j.Threads}
	o.Subspace = j.Subspace
	if j.Resume != "" {
		o.Resume = j.Resume + ".search"
	}
	o.Round = func(r rare.Round) {
		j.Spent += float64(r.Samples) * price
		j.Evaluations += float64(r.Samples) * j.ladder.levels[level].Evaluations()
		if j.Progress != nil {
			j.Progress(int(j.Spent), int(j.Limit), cmp.Or(r.Doing, fmt.Sprintf("searching, at a probability of %.1g", r.Probability)))
		}
	}
	found, err := j.scorer.target.Search(ctx, j.ladder.levels[level], o, j.Log)
	j.Searched = j.Spent - before
	switch {
	case errors.Is(err, rare.ErrNotRare):
	case errors.Is(err, rare.ErrBudget), errors.Is(err, rare.ErrNotApproached), errors.Is(err, rare.ErrTooLarge):
		j.Warnings = append(j.Warnings, "the event is rare, but no tilt was found, so the rest went to plain samples: "+err.Error())
	case err != nil:
		return err
	default:
		j.Tilt, j.Warnings = found.Tilt, append(j.Warnings, found.Warnings...)
		// Where no preview was close enough to search on, none can stand in for finished samples, but one can still screen them.
		if found.Screen != nil && level >= j.ladder.finished-1 && !j.costlyF() && j.ladder.levels[j.ladder.finished].Cheaper(found.Screen.PreviewCost) != nil {
			j.Screen = found.Screen
		}
	}
	return nil
}
