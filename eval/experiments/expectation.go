package experiments

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/eval/internal/fill"
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// modeShares returns, for each set, its self-normalised estimate of the share
// of each mode, and its total weight. Without weights, samples count equally.
func modeShares(m *nets.Mixture, s *joint.Samples, logWeights []float64) (shares [][]float64, totals []float64) {
	modes := len(m.Spec().Weights)
	for set := range s.Sets() {
		share := make([]float64, modes)
		for i := set * s.N; i < (set+1)*s.N; i++ {
			mode, _ := m.Nearest(s.Row(i))
			if logWeights == nil {
				share[mode]++
			} else {
				share[mode] += math.Exp(logWeights[i])
			}
		}
		total := floats.Sum(share)
		floats.Scale(1/total, share)
		shares, totals = append(shares, share), append(totals, total)
	}
	return shares, totals
}

// pooledBias returns the total variation between the truth and the estimate
// pooled over all sets, with a bootstrap interval over the sets.
func pooledBias(shares [][]float64, totals, truth []float64, seed uint64) metrics.Metric {
	distance := func(pick func(int) int) float64 {
		pooled := make([]float64, len(truth))
		for i := range shares {
			set := pick(i)
			floats.AddScaled(pooled, totals[set], shares[set])
		}
		floats.Scale(1/floats.Sum(pooled), pooled)
		return floats.Distance(pooled, truth, 1) / 2
	}
	const repeats = 200
	rng, bias, variance := random.New(seed, random.Order, 1), distance(func(i int) int { return i }), 0.0
	for range repeats {
		variance += math.Pow(distance(func(int) int { return rng.IntN(len(shares)) })-bias, 2) / repeats
	}
	half := 1.96 * math.Sqrt(variance)
	return metrics.Metric{Mean: bias, CI95: [2]float64{bias - half, bias + half}}
}

var expectationMetrics = []string{"js", "squared_error_ratio", "bias"}

// expectationRow judges estimates of the modes' shares.
func (l *Lab) expectationRow(row report.Row, m *nets.Mixture, samples *joint.Samples, logWeights, truth []float64) report.Row {
	shares, totals := modeShares(m, samples, logWeights)
	independent := (1 - floats.Dot(truth, truth)) / float64(samples.N)
	var js, ratios []float64
	for _, share := range shares {
		js = append(js, metrics.JensenShannon(share, truth))
		ratios = append(ratios, math.Pow(floats.Distance(share, truth, 2), 2)/independent)
	}
	row.Metrics["js"] = metrics.Summarize(js)
	row.Metrics["squared_error_ratio"] = metrics.Summarize(ratios)
	row.Metrics["bias"] = pooledBias(shares, totals, truth, l.Seed)
	return row
}

// trueShares returns the modes' shares under the flow itself, in the sampler's steps.
func (l *Lab) trueShares(ctx context.Context, m *nets.Mixture) ([]float64, error) {
	s := l.sampler(m, "none", joint.Off)
	s.Seed, s.N = random.Derive(l.Seed, random.Reference, 0), 1000
	samples, err := s.Sample(ctx, l.size(1000, 200))
	if err != nil {
		return nil, err
	}
	samples.N *= samples.Sets()
	shares, _ := modeShares(m, samples, nil)
	return shares[0], nil
}

func (l *Lab) expectation(ctx context.Context, r *report.Report) error {
	r.Title, r.Metrics = "Estimating the share of each mode from one set", expectationMetrics
	m, sets := nets.Ring2(), l.size(10000, 1000)
	truth, err := l.trueShares(ctx, m)
	if err != nil {
		return err
	}
	add := func(s joint.Sampler, variant string, samples *joint.Samples, w weighting, paper ...float64) {
		row := l.expectationRow(fill.NewRow(s, w.name, variant), m, samples, w.logWeights, truth)
		r.Rows = append(r.Rows, fill.Paper(row, r.Metrics, paper...))
	}
	s := l.sampler(m, "none", joint.Off)
	samples, err := s.Sample(ctx, 10000)
	if err != nil {
		return err
	}
	add(s, "independent", samples, weighting{name: fill.Unweighted}, 0.077)

	s = l.sampler(m, "harmonic-dpp", joint.Soft)
	samples, all, err := l.weightings(ctx, m, s)
	if err != nil {
		return err
	}
	paper := map[string]float64{fill.Unweighted: 0.088, "trajectory": 0.071, "fixed": 0.078, "knn": 0.052, "kde": 0.044,
		"mgf": 0.051}
	for _, w := range append([]weighting{{name: fill.Unweighted}}, all...) {
		add(s, "the paper's", samples, w, paper[w.name])
	}

	s = l.sampler(m, "log-barrier", joint.Hard)
	if samples, err = l.weightedSets(ctx, s, joint.Trajectory); err != nil {
		return err
	}
	add(s, "our default", samples, weighting{name: fill.Unweighted})
	add(s, "our default", samples, weighting{"trajectory", samples.LogWeights})

	r.Notes = append(r.Notes,
		fmt.Sprintf("%d sets of 10 on ring2, with weights normalised within each set. js is in nats. "+
			"squared_error_ratio is relative to independent sampling. "+
			"bias is the total variation from the truth of the estimate pooled over all sets, so it includes sampling noise.",
			sets),
		"kde, knn and mgf are given the true density, which a user does not have. "+
			"The paper leaves too much of its setting open for its 0.088 to be matched.")
	label := func(row report.Row) string { return row.Variant + ", weights " + row.Weights }
	return fill.Draw(r, "expectation", "A lower JS divergence does not imply a lower squared error.",
		fill.Bars(r, "js", "JS divergence", label), fill.Bars(r, "squared_error_ratio", "squared error ÷ independent", label))
}
