package experiments

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/eval/internal/fill"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/tilt"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/train"
)

func (l *Lab) rareEvents(ctx context.Context, r *report.Report) error {
	cases, err := l.rareCases()
	if err != nil {
		return err
	}
	for i, c := range cases {
		l.progress(c.name, i, len(cases))
		row, err := l.rareRow(ctx, c)
		if err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
		r.Rows = append(r.Rows, row)
	}
	r.Title = "Rare events from tilted noise (our experiment, not the paper's)"
	r.Metrics = []string{"runs", "samples", "estimate_ratio", "relative_error", "gain", "intervals_held"}
	r.Notes = []string{
		"A run is a search and 3,000 final samples; samples counts both. estimate_ratio is the mean estimate ÷ the truth, " +
			"and intervals_held the share of 95% intervals that hold the truth.",
		"gain is the number of independent samples with the same squared error ÷ samples.",
		"ring2 takes 24 steps of RK4 and modes64 takes 12. Their truth is a closed form, so the error includes the solver's, " +
			"which the row in 12 steps shows. " +
			"Pieces are the tails of x0, or of x0 and x1, with 1e-5 in all. Hidden ones share one margin; with `or`, each has its own.",
		"The problems of reliability are public ones on standard normal inputs, with no flow. " +
			"Those in 100 dimensions give the search their gradients, and each counts as three samples.",
	}
	if !l.Quick {
		r.Notes = append(r.Notes, fmt.Sprintf("On fashion, in 28 Euler steps, the classifier read %d of %d independent trousers as a bag. "+
			"That count is too rough to measure an error by, so there the error is the spread of the runs, "+
			"which have 12,000 final samples.", bagsSeen, trousersDrawn))
	}
	return fill.Draw(r, r.Experiment, "The error of an estimate from tilted samples.",
		fill.Bars(r, "relative_error", "relative error", func(row report.Row) string { return row.Variant }))
}

// rareRow repeats a search and an estimate with many seeds.
func (l *Lab) rareRow(ctx context.Context, c rareCase) (report.Row, error) {
	ratios, costs, held := make([]float64, c.runs), make([]float64, c.runs), make([]float64, c.runs)
	err := parallel.For(l.Threads, c.runs, func(run int) error {
		p, cost, err := c.run(ctx, random.Derive(l.Seed, random.Search, run))
		if err != nil {
			return err
		}
		costs[run] = float64(cost)
		if p.Estimate != nil {
			ratios[run] = *p.Estimate / c.truth
			if p.CI95[0] <= c.truth && c.truth <= p.CI95[1] {
				held[run] = 1
			}
		}
		return nil
	})
	if err != nil {
		return report.Row{}, err
	}
	row, cost, ratio := fill.NewRow(c.sampler, fill.Exact, c.name), stat.Mean(costs, nil), stat.Mean(ratios, nil)
	p, squaredError := c.truth, stat.MomentAbout(2, ratios, 1, nil)
	if c.counted {
		p, squaredError = ratio*c.truth, stat.Variance(ratios, nil)/(ratio*ratio)
	} else {
		row.Metrics["intervals_held"] = fill.Point(stat.Mean(held, nil))
	}
	row.Metrics["runs"], row.Metrics["samples"] = fill.Point(float64(c.runs)), fill.Point(math.Round(cost))
	row.Metrics["estimate_ratio"], row.Metrics["relative_error"] = fill.Point(ratio), fill.Point(math.Sqrt(squaredError))
	row.Metrics["gain"] = fill.Point((1 - p) / p / squaredError / cost)
	return row, nil
}

// run returns one estimate, and the number of samples that it took.
func (c rareCase) run(ctx context.Context, seed uint64) (p estimate.Probability, cost int, err error) {
	s := c.sampler
	s.Seed, s.Threads = seed, 1
	found, err := train.Tilt(ctx, s, c.margin, train.TiltOptions{Seed: seed, Gradient: c.gradient})
	if err != nil {
		return p, 0, err
	}
	s.Tilt = found.Tilt
	final, err := s.Sample(ctx, c.sets)
	if err != nil {
		return p, 0, err
	}
	margins, err := c.margin(ctx, final.X)
	if err != nil {
		return p, 0, err
	}
	var inside []bool
	for row := range slices.Chunk(margins, len(margins)/len(final.LogWeights)) {
		inside = append(inside, slices.Max(row) > 0)
	}
	p, err = estimate.Rare(final, inside, 1/tilt.Defensive)
	return p, found.Samples + len(inside), err
}
