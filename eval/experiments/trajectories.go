package experiments

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/eval/internal/fill"
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

func (l *Lab) trajectories(ctx context.Context, r *report.Report) (err error) {
	r.Title, r.Metrics = "Three samples on three modes", []string{"coverage", "log_p", "js"}
	const sets, traced = 1000, 300
	m := nets.Three()
	titles := []string{"independent", "DPP", "DPP, soft SR", "DPP, soft SR, weights"}
	var results []*joint.Samples
	samplers := []joint.Sampler{
		l.sampler(m, "none", joint.Off), l.sampler(m, "dpp", joint.Off),
		l.sampler(m, "dpp", joint.Soft), l.sampler(m, "dpp", joint.Soft),
	}
	for i, s := range samplers {
		s.N, s.Trace = 3, traced
		row := fill.NewRow(s, fill.Unweighted, "")
		if i == len(titles)-1 {
			if s, err = l.withResidual(ctx, s); err != nil {
				return err
			}
			row.Weights = string(joint.Trajectory)
		}
		samples, err := s.Sample(ctx, sets)
		if err != nil {
			return err
		}
		row.Metrics["coverage"] = metrics.Summarize(metrics.Coverage(m, samples))
		row.Metrics["log_p"] = metrics.Summarize(metrics.LogDensity(m, samples))
		r.Rows = append(r.Rows, l.expectationRow(row, m, samples, samples.LogWeights, m.Spec().Weights))
		results = append(results, samples)
	}
	r.Metrics = append(r.Metrics, expectationMetrics[1:]...)

	// Like the paper's figure, this one is chosen to show the effect.
	gain := metrics.Coverage(m, results[1])[:traced]
	floats.Add(gain, metrics.Coverage(m, results[2])[:traced])
	floats.AddScaled(gain, -2, metrics.Coverage(m, results[0])[:traced])
	shown := floats.MaxIdx(gain)
	spec := m.Spec()
	backdrop := &picture.Mixture{Weights: spec.Weights, Means: spec.Means, Variances: spec.Variances, LogDensity: m.LogDensity,
		Draw: m.Draw}
	var panels []picture.Panel
	for i, samples := range results {
		set := samples.Slice(shown, shown+1)
		scene := picture.Scene{Title: titles[i], Dim: set.Dim, X: set.X, LogWeights: set.LogWeights, Mixture: backdrop}
		for _, x := range samples.Trajectory {
			scene.Trajectory = append(scene.Trajectory, x[shown*len(set.X):][:len(set.X)])
		}
		panels = append(panels, scene)
	}
	r.Notes = append(r.Notes, fmt.Sprintf("The table is over %d sets. The picture shows set %d, "+
		"chosen as the first in which the push gains the most modes. "+
		"The modes have weights 1/6 (left), 1/3 (right) and 1/2 (top); the paper does not give their places.", sets, shown))
	return fill.Draw(r, "trajectories",
		"Trajectories from the same noise (crosses), over log p. A marker's area is its weight.", panels...)
}
