package compare

import (
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/train"
)

// intervalSets is the number of sets behind each interval whose coverage is counted.
const intervalSets = 20

// scores is what a comparison keeps of a run.
type scores struct {
	layout   *joint.Samples // the sets and their weights, without the states
	values   [][]float64    // of each f, at each sample
	sampling time.Duration
}

// score draws sets, evaluates each f, and shows the samples to any visit. It holds
// a part of them at a time, so a large state does not limit their number.
func (c Comparison) score(ctx context.Context, stage string, s joint.Sampler, sets int, visit func(*joint.Samples)) (scores,
	error) {
	run := scores{layout: &joint.Samples{N: s.N, Dim: 1}, values: make([][]float64, len(c.Batches))}
	partSets := max(1, limit.HeldValues/16/(s.N*s.Model.Dim()))
	for first := 0; first < sets; first += partSets {
		part, start := new(joint.Samples), time.Now()
		err := s.Stream(ctx, first, min(partSets, sets-first), func(more *joint.Samples) error {
			part.Append(more)
			c.Training.Progress(train.Progress{Stage: stage, Done: first + part.Sets(), Total: sets})
			return nil
		})
		if err != nil {
			return run, err
		}
		run.sampling += time.Since(start)
		for j, f := range c.Batches {
			values, err := f(ctx, part.X)
			if err != nil {
				return run, err
			}
			if len(values) != part.Sets()*s.N {
				return run, fault.Input("function %d gave %d values for %d samples", j+1, len(values), part.Sets()*s.N)
			}
			run.values[j] = append(run.values[j], values...)
		}
		run.layout.LogWeights = append(run.layout.LogWeights, part.LogWeights...)
		if visit != nil {
			visit(part)
		}
	}
	run.layout.X = make([]float32, sets*s.N)
	return run, nil
}

// truth is what a large unbiased run says.
type truth struct {
	scores
	mean, variance []float64 // of each f
	noise          []float64 // the variance of mean
	points         []float32 // independent samples
}

// within reports whether an interval holds the mean of the jth f. It allows for
// the truth's own error, which can be the larger, as for an odd f under antithetic noise.
func (t truth) within(j int, r estimate.Result) bool {
	reach := r.CI95[1] - r.Estimate
	if t.mean[j] < r.Estimate {
		reach = r.Estimate - r.CI95[0]
	}
	return math.Abs(t.mean[j]-r.Estimate) <= math.Hypot(reach, 1.96*math.Sqrt(t.noise[j]))
}

// floor returns what the truth's own error is expected to add to the error for a finished sample.
func (t truth) floor() (ratio float64) {
	for j, noise := range t.noise {
		ratio += noise * float64(t.layout.N) / t.variance[j] / float64(len(t.noise))
	}
	return ratio
}

// reference returns the sampler of the truth.
func (c Comparison) reference() joint.Sampler {
	s := c.plain()
	s.Coupling, s.Seed = flow.Lattice, random.Derive(s.Seed, random.Reference, 0)
	return s
}

// dropConstant leaves out the functions that take one value in the truth, but for the last of all.
func (c *Comparison) dropConstant(t *truth) {
	for j := len(t.values) - 1; j >= 0 && len(t.values) > 1; j-- {
		if slices.Min(t.values[j]) == slices.Max(t.values[j]) {
			t.values, c.Batches = slices.Delete(t.values, j, j+1), slices.Delete(c.Batches, j, j+1)
		}
	}
}

func (c *Comparison) findTruth(ctx context.Context) (t truth, err error) {
	s, sets := c.reference(), 10*c.Repeats
	err = memory.Range("the number of values of f to hold", min(sets*s.N, limit.Sets)*len(c.Batches), 1, limit.HeldValues)
	if err != nil {
		return t, err
	}
	t.scores, err = c.score(ctx, "the truth", s, sets, func(part *joint.Samples) {
		for set := 0; set < part.Sets() && len(t.points) < min(200*part.Dim, limit.SetValues); set++ {
			t.points = append(t.points, part.At(set, 0)...)
		}
	})
	if err != nil {
		return t, err
	}
	if c.Columns != nil {
		c.dropConstant(&t)
	}
	for j, v := range t.values {
		result, err := estimate.Mean(t.layout, v, 0)
		if err != nil {
			return t, err
		}
		if slices.Min(v) == slices.Max(v) {
			return t, fault.Input("function %d is %v at all %d samples, so no method can be told from another", j+1, v[0],
				len(v))
		}
		t.mean = append(t.mean, result.Estimate)
		t.variance = append(t.variance, stat.Variance(v, nil))
		t.noise = append(t.noise, scalar.Square(*result.StdErr))
	}
	return t, nil
}

// biasSum gathers the root mean square of several functions' biases, in their standard deviations.
type biasSum struct{ squares, noise, count float64 }

// add takes a measured bias, the variance of that measurement, and the variance of f.
func (b *biasSum) add(bias, uncertainty, variance float64) {
	b.squares += scalar.Square(bias) / variance
	b.noise += uncertainty / variance
	b.count++
}

func (b *biasSum) metric() metrics.Metric {
	bias, half := math.Sqrt(b.squares/b.count), 1.96*math.Sqrt(b.noise/b.count)
	return metrics.Metric{Mean: bias, CI95: [2]float64{bias - half, bias + half}}
}

// judge adds a method's error for a finished sample to its row, with its bias and how often its intervals hold.
func (c Comparison) judge(row report.Row, run scores, biased bool, bound float64, t truth) error {
	// Without bias, the ratio is the same at every budget. With it, a budget beyond a tenth of the sets drawn is extrapolated.
	group, n, count := 1, run.layout.N, float64(len(c.Batches))
	if biased {
		group = min(c.Sets, max(1, c.Repeats/10))
	}
	ratios, held := make([]float64, c.Repeats/group), make([]float64, c.Repeats/intervalSets)
	var bias biasSum
	for j, values := range run.values {
		all, err := estimate.Mean(run.layout, values, bound)
		if err != nil {
			return err
		}
		part := func(i, sets int) estimate.Result {
			r, _ := estimate.Mean(run.layout.Slice(i*sets, (i+1)*sets), values[i*sets*n:][:sets*n], bound) // The whole was valid.
			return r
		}
		miss, uncertainty := all.Estimate-t.mean[j], scalar.Square(*all.StdErr)+t.noise[j]
		bias.add(miss, uncertainty, t.variance[j])
		lasting := 0.0
		if biased {
			lasting = max(0, scalar.Square(miss)-uncertainty) * float64(c.Sets-group)
		}
		for i := range ratios {
			ratios[i] += (scalar.Square(part(i,
				group).Estimate-t.mean[j])*float64(group) + lasting) * float64(n) / t.variance[j] / count
		}
		for i := range held {
			if t.within(j, part(i, intervalSets)) {
				held[i] += 1 / count
			}
		}
	}
	row.Metrics[errorPerSample], row.Metrics["bias"] = metrics.Summarize(ratios), bias.metric()
	if len(held) > 0 {
		row.Metrics["interval_coverage"] = metrics.Summarize(held)
	}
	return nil
}
