package eval

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/fault"
	"github.com/sriw-flow/sriw/internal/limit"
	"github.com/sriw-flow/sriw/internal/random"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/train"
)

// truth is what a large unbiased run says.
type truth struct {
	mean, variance []float64 // of each f
	noise          []float64 // the variance of mean
	points         []float32 // independent samples
}

func (c Comparison) findTruth(ctx context.Context) (t truth, err error) {
	s := c.Sampler
	s.Objective, s.Diversity, s.Coupling, s.Seed = "none", nil, flow.Lattice, random.Derive(s.Seed, random.Reference, 0)
	sets, values := 10*c.Repeats, make([][]float64, len(c.Functions))
	if err := limit.Range("the number of values of f to hold", min(sets*s.N, limit.Sets)*len(values), 1, limit.HeldValues); err != nil {
		return t, err
	}
	if err := s.Stream(ctx, 0, sets, func(more *joint.Samples) error {
		for set := 0; set < more.Sets() && len(t.points) < min(200*more.Dim, limit.SetValues); set++ {
			t.points = append(t.points, more.At(set, 0)...)
		}
		for j, f := range c.Functions {
			v, err := estimate.Values(more, f)
			if err != nil {
				return err
			}
			values[j] = append(values[j], v...)
		}
		c.Training.Progress(train.Progress{Stage: "the truth", Done: more.First + more.Sets(), Total: sets})
		return nil
	}); err != nil {
		return t, err
	}
	layout := &joint.Samples{N: s.N, Dim: 1, X: make([]float32, sets*s.N)}
	for j, v := range values {
		result, err := estimate.Mean(layout, v, 0)
		if err != nil {
			return t, err
		}
		if slices.Min(v) == slices.Max(v) {
			return t, fault.Input("function %d is %v at all %d samples, so no method can be told from another", j+1, v[0], len(v))
		}
		t.mean, t.variance, t.noise = append(t.mean, result.Estimate), append(t.variance, stat.Variance(v, nil)), append(t.noise, *result.StdErr**result.StdErr)
	}
	return t, nil
}

// judge adds a method's errors to its row.
func (c Comparison) judge(row Row, samples *joint.Samples, bound float64, t truth) error {
	// Beyond a tenth of the sets drawn, the error at the budget is extrapolated.
	group, count := min(c.Sets, max(1, c.Repeats/10)), float64(len(c.Functions))
	ratios, held := make([]float64, c.Repeats/group), make([]float64, c.Repeats/intervalSets)
	var squaredBias, noise float64
	for j, f := range c.Functions {
		values, err := estimate.Values(samples, f)
		if err != nil {
			return err
		}
		all, err := estimate.Mean(samples, values, bound)
		if err != nil {
			return err
		}
		part := func(i, sets int) estimate.Result {
			r, _ := estimate.Mean(samples.Slice(i*sets, (i+1)*sets), values[i*sets*samples.N:][:sets*samples.N], bound) // The whole was valid.
			return r
		}
		miss, uncertainty := square(all.Estimate-t.mean[j]), *all.StdErr**all.StdErr+t.noise[j]
		squaredBias, noise = squaredBias+miss/t.variance[j]/count, noise+uncertainty/t.variance[j]/count
		lasting := 0.0 // Samples that do not repel have no bias.
		if row.Objective != "none" {
			lasting = max(0, miss-uncertainty) * float64(c.Sets-group)
		}
		for i := range ratios {
			ratios[i] += (square(part(i, group).Estimate-t.mean[j])*float64(group) + lasting) * float64(samples.N) / t.variance[j] / count
		}
		for i := range held {
			if ci := part(i, intervalSets).CI95; ci[0] <= t.mean[j] && t.mean[j] <= ci[1] {
				held[i] += 1 / count
			}
		}
	}
	bias, half := math.Sqrt(squaredBias), 1.96*math.Sqrt(noise)
	row.Metrics["squared_error_ratio"], row.Metrics["bias"] = Summarize(ratios), Metric{Mean: bias, CI95: [2]float64{bias - half, bias + half}}
	if len(held) > 0 {
		row.Metrics["interval_coverage"] = Summarize(held)
	}
	return nil
}
