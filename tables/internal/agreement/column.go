package agreement

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/tables/report"
)

const (
	columnTolerance = 0.05 // a distance that is never a poor fit
	mostShares      = 12
	histogramBins   = 24
	blank           = "(blank)"
)

// compareColumn compares one of so many columns.
func compareColumn(c Column, columns int) report.ColumnFit {
	table, flow := sorted(c.Table), sorted(c.Flow)
	fit := report.ColumnFit{Name: c.Name, Kind: c.Kind, Given: c.Given, Missing: len(c.Table) - len(table)}
	if len(table) == 0 || len(flow) == 0 {
		fit.Gap = gap(1, columnTolerance)
		return fit
	}
	// The transform gives a flow the table's own margins, chance and all, so only half the table's standard error is allowed.
	values, se := commonest(table), noise(4*len(table), len(flow))
	if c.Levels != nil {
		var p, q []float64
		for k := range c.Levels {
			p, q = append(p, share(table, float64(k))), append(q, share(flow, float64(k)))
		}
		distance, chance := variation(p, q, se, columns)
		fit.Gap = gap(distance, max(columnTolerance, chance))
	} else {
		// The largest gap between two distribution functions passes c·se with a chance of at most 2·exp(−2c²).
		chance := se * math.Sqrt(math.Log(2*float64(columns)/falseAlarms)/2)
		fit.Gap = gap(stat.KolmogorovSmirnov(table, nil, flow, nil), max(columnTolerance, chance))
		fit.Table, fit.Flow = summary(table), summary(flow)
		if len(values) > mostShares || 2*len(values) > len(table) {
			fit.Bins = histogram(table, flow)
			least := max(0.1, 4.5/float64(len(table)))
			values = slices.DeleteFunc(values, func(x float64) bool { return share(table, x) < least })
		} else {
			slices.Sort(values)
		}
	}
	for _, x := range values[:min(len(values), mostShares)] {
		fit.Shares = append(fit.Shares, report.FitShare{
			Value: c.written(x), Table: rounded(share(table, x)), Flow: rounded(share(flow, x)),
		})
	}
	if c.Blanks {
		blanks := report.FitShare{Value: blank, Table: rounded(float64(fit.Missing) / float64(len(c.Table)))}
		blanks.Flow = rounded(1 - float64(len(flow))/float64(len(c.Flow)))
		fit.Shares, fit.Distance = append(fit.Shares, blanks), max(fit.Distance, rounded(math.Abs(blanks.Table-blanks.Flow)))
	}
	return fit
}

func (c Column) written(x float64) string {
	if c.Levels != nil {
		return cmp.Or(c.Levels[int(x)], blank)
	}
	return text.Exact(x)
}

// below and upTo count the sorted values that are less than x, and at most x.
func below(values []float64, x float64) int { return sort.SearchFloat64s(values, x) }
func upTo(values []float64, x float64) int {
	return sort.Search(len(values), func(i int) bool { return values[i] > x })
}

// share returns how many of some sorted values equal x, as a fraction.
func share(values []float64, x float64) float64 {
	return float64(upTo(values, x)-below(values, x)) / float64(len(values))
}

// commonest returns the distinct ones of some sorted values, the most frequent first.
func commonest(values []float64) []float64 {
	var runs [][]float64
	for from, to := 0, 1; from < len(values); to++ {
		if to == len(values) || values[to] != values[from] {
			runs, from = append(runs, values[from:to]), to
		}
	}
	slices.SortStableFunc(runs, func(a, b []float64) int { return cmp.Compare(len(b), len(a)) })
	distinct := make([]float64, len(runs))
	for i, run := range runs {
		distinct[i] = run[0]
	}
	return distinct
}

func quantile(values []float64, p float64) float64 {
	return values[int(math.Round(p*float64(len(values)-1)))]
}

// moments returns the mean and the standard deviation. It scales by a power of 2, so that no square overflows.
func moments(values []float64) (mean, sd float64) {
	_, exponent := math.Frexp(floats.Norm(values, math.Inf(1)))
	scaled := make([]float64, len(values))
	for i, x := range values {
		scaled[i] = math.Ldexp(x, -exponent)
	}
	if floats.Min(scaled) == floats.Max(scaled) {
		return values[0], 0
	}
	mean, sd = stat.PopMeanStdDev(scaled, nil)
	return math.Ldexp(mean, exponent), math.Ldexp(sd, exponent)
}

func summary(values []float64) *report.FitSummary {
	s := &report.FitSummary{Low: quantile(values, 0.05), Median: quantile(values, 0.5), High: quantile(values, 0.95)}
	s.Mean, s.SD = moments(values)
	return s
}

func histogram(table, flow []float64) []report.FitBin {
	edges := binEdges(table)
	bins := make([]report.FitBin, len(edges)-1)
	for k := range bins {
		within := func(values []float64) float64 {
			from, to := below(values, edges[k]), below(values, edges[k+1])
			if k == 0 {
				from = 0
			}
			if k == len(bins)-1 {
				to = len(values)
			}
			return rounded(float64(to-from) / float64(len(values)))
		}
		bins[k] = report.FitBin{From: edges[k], To: edges[k+1], Table: within(table), Flow: within(flow)}
	}
	return bins
}

// binEdges spans all but the outer 1% of some sorted values: by equal ratios if they are positive with a long tail,
// and else by equal steps, which are whole if the values are.
func binEdges(values []float64) []float64 {
	low, high := quantile(values, 0.005), quantile(values, 0.995)
	if low == high {
		low, high = values[0], values[len(values)-1]
	}
	edges := make([]float64, min(histogramBins, 4+len(values)/16)+1)
	if low > 0 && high > 20*quantile(values, 0.5) {
		return floats.LogSpan(edges, low, high)
	}
	bins := float64(len(edges) - 1)
	step := high/bins - low/bins
	if step < 1e6 && !slices.ContainsFunc(values, func(x float64) bool { return x != math.Round(x) }) {
		step = math.Ceil((high - low + 1) / bins)
		edges = edges[:int((high-low)/step)+2]
	}
	for k := range edges {
		edges[k] = 2 * (low/2 + float64(k)*(step/2)) // Halves do not overflow.
	}
	return edges
}
