// Package eval keeps the names of the first release. Their homes are
//
//   - [metrics], which measures samples and weights, and holds the density baselines;
//   - [report], which holds results, and writes them as text, JSON and HTML;
//   - [experiments], which reproduces the paper;
//   - [compare], which finds the best way of sampling for a model and some functions.
package eval

import (
	"io"

	"github.com/sriw-flow/sriw/eval/compare"
	"github.com/sriw-flow/sriw/eval/experiments"
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

type (
	// Metric is [metrics.Metric].
	Metric = metrics.Metric
	// LLDE is [metrics.LLDE].
	LLDE = metrics.LLDE
	// Report is [report.Report].
	Report = report.Report
	// Row is [report.Row].
	Row = report.Row
	// Figure is [report.Figure].
	Figure = report.Figure
	// Lab is [experiments.Lab].
	Lab = experiments.Lab
	// ImageTask is [experiments.ImageTask].
	ImageTask = experiments.ImageTask
	// Comparison is [compare.Comparison].
	Comparison = compare.Comparison
	// Method is [compare.Method].
	Method = compare.Method
)

// The cut-offs of [metrics.LLDE].
const (
	PrintedCutoff = metrics.PrintedCutoff
	WideCutoff    = metrics.WideCutoff
)

// Summarize calls [metrics.Summarize].
func Summarize(values []float64) Metric { return metrics.Summarize(values) }

// Coverage calls [metrics.Coverage].
func Coverage(m *nets.Mixture, s *joint.Samples) []float64 { return metrics.Coverage(m, s) }

// Regroup calls [metrics.Regroup].
func Regroup(s *joint.Samples, seed uint64) *joint.Samples { return metrics.Regroup(s, seed) }

// LogDensity calls [metrics.LogDensity].
func LogDensity(m *nets.Mixture, s *joint.Samples) []float64 { return metrics.LogDensity(m, s) }

// RMSE calls [metrics.RMSE].
func RMSE(m *nets.Mixture, s *joint.Samples) []float64 { return metrics.RMSE(m, s) }

// CoverageRadius calls [metrics.CoverageRadius].
func CoverageRadius(reference []float32, s *joint.Samples) []float64 {
	return metrics.CoverageRadius(reference, s)
}

// JensenShannon calls [metrics.JensenShannon].
func JensenShannon(p, q []float64) float64 { return metrics.JensenShannon(p, q) }

// KendallTauB calls [metrics.KendallTauB].
func KendallTauB(x, y []float64) float64 { return metrics.KendallTauB(x, y) }

// Spearman calls [metrics.Spearman].
func Spearman(x, y []float64) float64 { return metrics.Spearman(x, y) }

// GradedAP calls [metrics.GradedAP].
func GradedAP(scores, grades []float64) float64 { return metrics.GradedAP(scores, grades) }

// KNNDensity calls [metrics.KNNDensity].
func KNNDensity(x []float32, dim int) []float64 { return metrics.KNNDensity(x, dim) }

// KDEDensity calls [metrics.KDEDensity].
func KDEDensity(x []float32, dim int) []float64 { return metrics.KDEDensity(x, dim) }

// GaussianDensity calls [metrics.GaussianDensity].
func GaussianDensity(x []float32, dim int) []float64 { return metrics.GaussianDensity(x, dim) }

// WriteHTML calls [report.WriteHTML].
func WriteHTML(w io.Writer, reports ...*Report) error { return report.WriteHTML(w, reports...) }

// ExperimentNames calls [experiments.Names].
func ExperimentNames() []string { return experiments.Names() }
