package crosscheck

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/tables/report"
)

// falseAlarms is the chance that a right flow gets a warning, over all the answers of one question.
const falseAlarms = 0.01

// Mean is the table's own mean of an expression.
type Mean struct {
	report.Own
	// binary says that the expression is 0 or 1 in every row of the table, and span is its range over them.
	binary      bool
	span        float64
	skew, shift float64
}

// Values is an expression at every row of a table. It is NaN where it has no value.
type Values struct {
	at     []float64
	binary bool
	span   float64
}

// Evaluate returns an expression at every row, or nil if it is none of the columns that gives one number.
// A row that lacks a cell has no value, unless samples may lack that cell too.
func (r *Rows) Evaluate(source string) *Values {
	f, err := expression.Compile(source, scopeOf(r.columns))
	if err != nil || len(r.used) == 0 {
		return nil
	}
	v := &Values{at: slices.Repeat([]float64{math.NaN()}, len(r.cells[0])), binary: true}
	cells, reads, least, most := make([]float64, len(r.columns)), f.Reads(), math.Inf(1), math.Inf(-1)
	for _, row := range r.used {
		filled := true
		for _, j := range reads {
			cells[j] = r.cells[j][row]
			filled = filled && (r.columns[j].Missing || !math.IsNaN(cells[j]))
		}
		if !filled {
			continue
		}
		if x, err := f.At(cells); err == nil && math.Abs(x) <= 1e100 {
			v.at[row], v.binary, least, most = x, v.binary && (x == 0 || x == 1), min(least, x), max(most, x)
		}
	}
	v.span = max(0, most-least)
	return v
}

// Mean returns the mean of f over the group's rows, or over those in an event if that is not nil.
func (g Group) Mean(f, event *Values) *Mean {
	m := &Mean{Own: report.Own{Near: g.offsets != nil}, binary: f.binary, span: f.span}
	var rows []int
	var values []float64
	for _, row := range g.rows {
		switch {
		case event != nil && event.at[row] == 0:
		case math.IsNaN(f.at[row]), event != nil && math.IsNaN(event.at[row]):
			m.LeftOut++
		default:
			rows, values = append(rows, row), append(values, f.at[row])
		}
	}
	if m.Rows = len(rows); m.Rows == 0 {
		return m
	}
	mean, sd := stat.MeanStdDev(values, nil)
	if m.Value, m.shift = &mean, g.shift(rows, values); m.Rows > 1 {
		m.StdErr = new(sd / math.Sqrt(float64(m.Rows)))
	}
	if m.Rows > 2 && sd > 0 {
		m.skew = stat.Skew(values, nil)
	}
	return m
}

// Test sets Differs, for a flow's estimate with its 95% interval, which is one of count in its question.
// Each side's interval reaches towards the other, and the two reaches add as errors do.
func (m *Mean) Test(estimate float64, ci95 [2]float64, count int) {
	if m.Value == nil {
		return
	}
	tail, gap := falseAlarms/float64(2*count), estimate-*m.Value
	flow := estimate - ci95[0]
	if gap < 0 {
		flow = ci95[1] - estimate
	}
	flow *= distuv.UnitNormal.Quantile(tail) / distuv.UnitNormal.Quantile(0.025)
	rounding := 1e-6 * max(1e-3*math.Abs(estimate), m.span, 1e-3)
	m.Differs = math.Abs(gap) > math.Hypot(m.reach(gap > 0, tail, estimate), flow)+m.shift+rounding
}

// reach returns how far above or below the rows' mean the truth may lie, but for a chance of tail.
func (m *Mean) reach(above bool, tail, estimate float64) float64 {
	n := float64(m.Rows)
	switch {
	case m.binary && estimate >= 0 && estimate <= 1+1e-9: // Clopper and Pearson's bound is exact.
		share := *m.Value
		if !above {
			share = 1 - share
		}
		if hits := math.Round(share * n); hits < n {
			return distuv.Beta{Alpha: hits + 1, Beta: n - hits}.Quantile(1-tail) - share
		}
		return 0
	case m.StdErr == nil:
		return math.Inf(1)
	case *m.StdErr == 0: // Rows of another value may be too rare to have come up.
		return m.span * (1 - math.Pow(tail, 1/n))
	}
	skew, z := m.skew, distuv.UnitNormal.Quantile(tail)
	if !above {
		skew = -skew
	}
	// The second term is Cornish and Fisher's, on the side of the longer tail.
	return *m.StdErr * (distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(1-tail) + max(0, skew)*(2*z*z+1)/(6*math.Sqrt(n)))
}
