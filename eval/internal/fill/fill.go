// Package fill makes the rows and charts that the experiments and the comparison put in their reports.
package fill

import (
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/joint"
)

// What a row says of weights that are not learned.
const (
	Unweighted = string(joint.Unweighted)
	Exact      = string(joint.Exact)
)

// NewRow returns a sampler's row, with no metrics yet.
func NewRow(s joint.Sampler, weights, variant string) report.Row {
	return report.Row{
		Objective: s.Objective, SR: string(s.SR), Weights: weights, Variant: variant,
		Metrics: map[string]metrics.Metric{},
	}
}

// Point is a figure that has no interval.
func Point(x float64) metrics.Metric { return metrics.Summarize([]float64{x}) }

// Paper gives a row's named metrics the paper's figures, in order.
func Paper(row report.Row, names []string, figures ...float64) report.Row {
	for i, figure := range figures {
		m := row.Metrics[names[i]]
		m.Paper = &figure
		row.Metrics[names[i]] = m
	}
	return row
}

// Draw adds a figure with the panels side by side.
func Draw(r *report.Report, name, caption string, panels ...picture.Panel) error {
	figure, err := report.Chart(name, caption, func(format string) ([]byte, error) {
		return picture.Render(format, panels...)
	})
	if err != nil {
		return err
	}
	r.Figures = append(r.Figures, figure)
	return nil
}

// Bars charts one metric of every row that has it and a label, beside the paper's figure.
func Bars(r *report.Report, metric, axis string, label func(report.Row) string) picture.Bars {
	chart := picture.Bars{Axis: axis}
	for _, row := range r.Rows {
		if m, ok := row.Metrics[metric]; ok && label(row) != "" {
			chart.Bars = append(chart.Bars, picture.Bar{Label: label(row), Value: m.Mean, Interval: m.CI95, Paper: m.Paper})
		}
	}
	return chart
}
