package experiments

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/eval/internal/fill"
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/learned"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/train"
)

// classSamples is one class's samples, and where the classifier disagrees with them.
type classSamples struct {
	*joint.Samples
	disagrees []float64
}

func (l *Lab) eachClass(
	ctx context.Context, f *checkpoints.Flow, s joint.Sampler, models []flow.Model, residual *checkpoints.Residual, sets int,
) (all []classSamples, err error) {
	for k, m := range models {
		l.progress("sampling "+s.Objective, k, len(models))
		s := s
		if s.Model, s.Seed = m, random.Derive(s.Seed, random.Noise, k); residual != nil {
			if err := residual.Attach(&s); err != nil {
				return nil, err
			}
		}
		samples, err := s.Sample(ctx, sets)
		if err != nil {
			return nil, err
		}
		values, _, err := plausibility(f, m.Condition, samples.X)
		if err != nil {
			return nil, err
		}
		for i := range values {
			values[i] = 1 - values[i]
		}
		all = append(all, classSamples{samples, values})
	}
	return all, nil
}

func (l *Lab) imageWeights(ctx context.Context, r *report.Report) error {
	f, err := l.Images.nativeModel()
	if err != nil {
		return err
	} else if f == nil {
		return fault.Input("image-weights needs a flow from train-flow, with its classifier")
	}
	models, err := f.EachClass(0)
	if err != nil {
		return err
	}
	sets, repelled := l.size(100, 4), joint.Sampler{Model: f.Model, Settings: f.Defaults(), Seed: l.Seed, Threads: l.Threads}
	residual, err := train.Residual(ctx, repelled, train.ResidualOptions{
		Options:    train.Options{Epochs: l.size(100, 20), Times: 40, Seed: l.Seed, Threads: l.Threads, Progress: l.Progress},
		Conditions: models, Sets: l.size(1000, 60), CheckSets: l.size(300, 20),
	})
	if err != nil {
		return err
	}
	plain := repelled
	plain.Objective, plain.SR, plain.Seed = "none", joint.Off, random.Derive(l.Seed, random.Reference, 0)
	truth, err := l.eachClass(ctx, f, plain, models, nil, 3*sets)
	if err != nil {
		return err
	}
	for _, plain.Coupling = range []flow.Coupling{flow.Independent, flow.Antithetic, flow.Lattice} {
		plain.Seed = l.Seed
		all, err := l.eachClass(ctx, f, plain, models, nil, sets)
		if err != nil {
			return err
		}
		r.Rows = append(r.Rows, disagreementRow(fill.NewRow(plain, fill.Unweighted, string(plain.Coupling)), all, truth))
	}
	all, err := l.eachClass(ctx, f, repelled, models, residual, sets)
	if err != nil {
		return err
	}
	weighted := disagreementRow(fill.NewRow(repelled, string(joint.Trajectory), "joint"), all, truth)
	for _, c := range all {
		c.LogWeights = nil
	}
	r.Rows = append(r.Rows, disagreementRow(fill.NewRow(repelled, fill.Unweighted, "joint"), all, truth), weighted)

	r.Title = fmt.Sprintf("Weights in %d dimensions: how often a classifier disagrees with the class asked of %s",
		f.Model.Field.Dim(), f.Model.Name)
	r.Metrics = []string{"estimate", "bias", "squared_error_ratio", "mean_weight", "ess_share"}
	r.Notes = append([]string{
		fmt.Sprintf("%d sets of 10 for each class, against three times as many independent ones. "+
			"One residual serves all classes, with "+
			"Hutchinson's divergence. estimate and bias are means over the classes; squared_error_ratio is one set's, "+
			"relative to independent sampling's.", sets),
		fmt.Sprintf("The residual's own check, on test functions: %.2f times the squared error of independent sampling, "+
			"and biases within %.2f standard deviations.",
			residual.Check.ErrorRatio, residual.Check.Bias),
	}, learned.Concerns(residual.Check)...)
	label := func(row report.Row) string { return row.Variant + ", weights " + row.Weights }
	return fill.Draw(r, r.Experiment, "The error of one set, and the estimate from all.",
		fill.Bars(r, "squared_error_ratio", "squared error ÷ independent", label),
		fill.Bars(r, "estimate", "share that the classifier disagrees with", label))
}

func disagreementRow(row report.Row, all, truth []classSamples) report.Row {
	sets, n, classes := all[0].Sets(), all[0].N, float64(len(all))
	var mean, variance, trueMean, trueVariance, independent, ess float64
	squares, weights := make([]float64, sets), make([]float64, sets)
	for k, c := range all {
		// These cannot fail: the samples come from a sampler, and the values are 0 or 1.
		whole, _ := estimate.Mean(c.Samples, c.disagrees, 0)
		diagnostics, _ := estimate.Diagnose(c.Samples)
		p := stat.Mean(truth[k].disagrees, nil)
		mean, variance = mean+whole.Estimate/classes, variance+scalar.Square(*whole.StdErr/classes)
		trueMean, trueVariance = trueMean+p/classes, trueVariance+p*(1-p)/float64(len(truth[k].disagrees))/classes/classes
		independent, ess = independent+p*(1-p)/float64(n), ess+diagnostics.ESS/float64(sets*n)/classes
		for set := range sets {
			one, _ := estimate.Mean(c.Slice(set, set+1), c.disagrees[set*n:][:n], 0)
			d, _ := estimate.Diagnose(c.Slice(set, set+1))
			squares[set], weights[set] = squares[set]+scalar.Square(one.Estimate-p), weights[set]+min(d.MeanWeight, 1e100)/classes
		}
	}
	for set := range squares {
		squares[set] /= max(independent, 1e-9)
	}
	normal := func(x, variance float64) metrics.Metric {
		return metrics.Metric{Mean: x, CI95: [2]float64{x - 1.96*math.Sqrt(variance), x + 1.96*math.Sqrt(variance)}}
	}
	row.Metrics = map[string]metrics.Metric{
		"estimate": normal(mean, variance), "bias": normal(mean-trueMean, variance+trueVariance),
		"squared_error_ratio": metrics.Summarize(squares), "mean_weight": metrics.Summarize(weights),
		"ess_share": fill.Point(ess),
	}
	return row
}
