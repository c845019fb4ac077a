// Package agreement compares the samples of a flow with the table that it was trained on.
package agreement

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/tables/report"
)

// Column holds a column's values in the table and in the samples. NaN is a missing cell.
type Column struct {
	Name, Kind string
	// Levels names the values 0, 1, … of a category or a truth value. It is nil for numbers.
	Levels []string
	// Given marks a condition of the flow.
	Given bool
	// Blanks marks numbers whose missing cells stay missing in the samples.
	Blanks      bool
	Table, Flow []float64
}

// falseAlarms is the chance that one kind of check, over all columns or pairs, fails a flow that is right.
const falseAlarms = 0.01

// Compare measures the fit. The table's rows must be in a random order, since pairs are compared on the first few thousand.
func Compare(ctx context.Context, columns []Column, training checkpoints.Training, threads int) (*report.Fit, error) {
	fit := &report.Fit{Rows: len(columns[0].Table), Samples: len(columns[0].Flow)}
	for _, c := range columns {
		fit.Columns = append(fit.Columns, compareColumn(c, len(columns)))
	}
	dependent, err := comparePairs(ctx, fit, columns, threads)
	if err != nil {
		return nil, err
	}
	fit.Relation, fit.Level = worstRelation(columns), worstLevel(columns)
	fit.Warnings = warnings(fit, training, dependent)
	keepWorstHistograms(fit.Columns)
	return fit, nil
}

// keepWorstHistograms bounds the room that the report of a wide table takes in a checkpoint.
func keepWorstHistograms(columns []report.ColumnFit) {
	const kept = 64
	var all []*report.ColumnFit
	for j := range columns {
		all = append(all, &columns[j])
	}
	slices.SortStableFunc(all, func(a, b *report.ColumnFit) int { return cmp.Compare(severity(b.Gap), severity(a.Gap)) })
	for _, c := range all[min(kept, len(all)):] {
		c.Bins = nil
	}
}

// severity orders gaps. It is above 1 for a poor fit.
func severity(g report.Gap) float64 { return g.Distance / g.Limit }

// noise is the standard error of a difference between the means of n and of m values of variance 1.
func noise(n, m int) float64 { return math.Sqrt(1/float64(max(1, n)) + 1/float64(max(1, m))) }

// critical is the number of standard errors that the largest of some gaps seldom passes, by Bonferroni's bound.
func critical(checks int) float64 {
	return distuv.UnitNormal.Quantile(1 - falseAlarms/2/float64(max(1, checks)))
}

// variation returns the total variation between two lists of shares, and the most that chance would make it. Each
// difference is about normal, so its size has the mean √(2/π) and the variance 1 − 2/π, in standard errors.
func variation(p, q []float64, noise float64, checks int) (distance, chance float64) {
	var sumSD, sumVariance float64
	for i := range p {
		distance += math.Abs(p[i]-q[i]) / 2
		pooled := (p[i] + q[i]) / 2
		sumSD += math.Sqrt(max(0, pooled*(1-pooled)))
		sumVariance += pooled
	}
	mean, sd := math.Sqrt(2/math.Pi)*sumSD/2, math.Sqrt((1-2/math.Pi)*sumVariance)/2
	return distance, noise * (mean + critical(checks)*sd)
}

// sorted returns the values that are present, in rising order.
func sorted(values []float64) []float64 {
	present := slices.DeleteFunc(slices.Clone(values), func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
	slices.Sort(present)
	return present
}

// rounded keeps four decimals of a share or a correlation, which is more than the samples can tell.
func rounded(x float64) float64 { return math.Round(x*1e4) / 1e4 }

func gap(distance, limit float64) report.Gap {
	return report.Gap{Distance: rounded(distance), Limit: rounded(limit)}
}
