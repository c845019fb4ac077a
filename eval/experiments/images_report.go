package experiments

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/eval/internal/fill"
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/joint"
)

func (run *imageRun) summarize(prompts []flow.Prompt) error {
	r := run.report
	r.Title = run.title
	r.Metrics = []string{
		"coverage_radius", "radius_ratio", "sr_radius_ratio", "lpips_radius",
		"accuracy", "sr_accuracy_gain", "off_manifold", "sr_off_manifold_ratio",
	}
	sweep := picture.Curve{Name: "dpp, SR hard", X: run.sweep}
	for i, m := range run.methods {
		row := report.Row{Objective: m.objective, SR: string(m.sr), Weights: fill.Unweighted,
			Metrics: map[string]metrics.Metric{}}
		of := func(method *imageMethod, name string) []float64 { return method.overPrompts(name, m.repeats) }
		for name := range m.values {
			row.Metrics[name] = metrics.Summarize(of(m, name))
		}
		for k, radii := range m.values["coverage_radius"] {
			row.Metrics[fmt.Sprint("radius_T", k+1)] = metrics.Summarize(radii)
		}
		relative := ratio(of(m, "coverage_radius"), of(run.methods[0], "coverage_radius"))
		if i >= len(run.ratios) {
			row.Variant = fmt.Sprint("lambda ", m.lambda)
			sweep.Y = append(sweep.Y, relative.Mean)
			sweep.Intervals = append(sweep.Intervals, relative.CI95)
		} else if relative.Paper = &run.ratios[i]; m.sr != joint.Off {
			without := run.methods[i-(i-1)%3]
			row.Metrics["sr_radius_ratio"] = ratio(of(m, "coverage_radius"), of(without, "coverage_radius"))
			if m.values["accuracy"] != nil {
				gain := floats.SubTo(make([]float64, m.repeats), of(m, "accuracy"), of(without, "accuracy"))
				row.Metrics["sr_accuracy_gain"] = metrics.Summarize(gain)
				row.Metrics["sr_off_manifold_ratio"] = ratio(of(m, "off_manifold"), of(without, "off_manifold"))
			}
		}
		row.Metrics["radius_ratio"] = relative
		r.Rows = append(r.Rows, row)
	}
	var names []string
	for _, p := range prompts {
		names = append(names, p.Condition)
	}
	r.Notes = append(r.Notes,
		fmt.Sprintf("For each of %q: %d sets of 10 at λ = %v, from the same noise in every row, "+
			"against %d independent samples. The JSON has each prompt's radius.",
			names, run.Repeats, run.lambda, run.Reference),
		fmt.Sprintf("The radius is the greatest squared distance, in the features %s, from a reference sample to the set. "+
			"radius_ratio divides it by "+
			"independent sampling's, and the sr_ columns compare with the same objective without SR, set by set.", run.features))
	if run.native != nil {
		r.Notes = append(r.Notes, fmt.Sprintf("accuracy is that of a classifier which gets %.3f of held-out real images "+
			"right. off_manifold is the mean squared "+
			"distance from a sample to the latent of its own decoded image. "+
			"The paper's figures are for SD 3.5 at λ = 0.1 and FLUX at λ = 0.3.", run.native.Images.Accuracy))
	}
	if run.Perceptual != nil {
		r.Notes = append(r.Notes, "lpips_radius takes the LPIPS distance, unsquared, "+
			"from at most the first 1,000 reference samples (256 at the size of SD 3.5).")
	}
	panels := []picture.Panel{fill.Bars(r, "radius_ratio", "coverage radius ÷ independent", func(row report.Row) string {
		if row.Variant != "" {
			return ""
		}
		return row.Objective + " " + row.SR
	})}
	if run.sweep != nil {
		panels = append(panels, picture.Curves{XLabel: "λ", YLabel: "coverage radius ÷ independent",
			Curves: []picture.Curve{sweep}})
	}
	sheets := r.Figures
	r.Figures = nil
	err := fill.Draw(r, r.Experiment, "Lower is better.", panels...)
	r.Figures = append(r.Figures, sheets...)
	return err
}

// overPrompts returns a metric's mean over the prompts, for each of the first repeats.
func (m *imageMethod) overPrompts(name string, repeats int) []float64 {
	means := make([]float64, repeats)
	for _, list := range m.values[name] {
		floats.AddScaled(means, 1/float64(len(m.values[name])), list[:repeats])
	}
	return means
}

// ratio compares paired values, with an interval by the delta method.
func ratio(values, base []float64) metrics.Metric {
	r, scale := floats.Sum(values)/floats.Sum(base), stat.Mean(base, nil)
	if !(scale > 0) {
		return fill.Point(1)
	}
	terms := make([]float64, len(values))
	for i := range terms {
		terms[i] = r + (values[i]-r*base[i])/scale
	}
	return metrics.Summarize(terms)
}
