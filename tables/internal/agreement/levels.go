package agreement

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/tables/report"
)

const (
	leastLevelRows = 10
	levelTolerance = 0.25 // a gap, in the column's standard deviations, that is never a poor fit
	mostLevelPairs = 2000 // of a category and a measure
	levelRows      = 20000
)

// measure is what a mean is taken of: a number, or whether a category has one value.
type measure struct {
	name   string
	column *Column
	of     func(x float64) float64
	share  bool
	// mean and sd are the table's, and keep the sums well scaled.
	mean, sd float64
}

func measuresOf(c *Column) (all []measure) {
	values := sorted(c.Table[:min(len(c.Table), levelRows)])
	if len(values) == 0 {
		return nil
	}
	if c.Levels == nil {
		mean, sd := moments(values)
		return []measure{{name: c.Name, column: c, of: func(x float64) float64 { return x }, mean: mean, sd: sd}}
	}
	common := commonest(values)
	if len(common) == 2 {
		common = common[1:]
	}
	for _, level := range common[:min(len(common), mostLevels)] {
		p := share(values, level)
		is := func(x float64) float64 {
			if x == level {
				return 1
			}
			return 0
		}
		all = append(all, measure{c.Name + " = " + c.written(level), c, is, true, p, math.Sqrt(p * (1 - p))})
	}
	return all
}

// sums holds a count, a sum and a sum of squares.
type sums struct{ n, x, xx float64 }

func (s sums) mean() float64     { return s.x / s.n }
func (s sums) variance() float64 { return max(0, s.xx-s.x*s.mean()) / (s.n - 1) }

func (m measure) byLevel(levels int, keys, values []float64) []sums {
	all := make([]sums, levels)
	for i, x := range values[:min(len(values), levelRows)] {
		if !math.IsNaN(x) && !math.IsNaN(keys[i]) {
			z, s := (m.of(x)-m.mean)/m.sd, &all[int(keys[i])]
			s.n, s.x, s.xx = s.n+1, s.x+z, s.xx+z*z
		}
	}
	return all
}

// worstLevel compares the mean of each column within each level of each category. A grid of a pair lumps the rarer
// levels together, and so cannot show that the flow gives them all one mean.
func worstLevel(columns []Column) (worst *report.LevelFit) {
	var measures []measure
	for j := range columns {
		measures = append(measures, measuresOf(&columns[j])...)
	}
	type comparison struct {
		key *Column
		measure
	}
	var pairs []comparison
	checks := 0
	for j := range columns {
		for _, m := range measures {
			key := &columns[j]
			if key.Levels != nil && m.column != key && (!key.Given || !m.column.Given) && m.sd > 0 && len(pairs) < mostLevelPairs {
				pairs, checks = append(pairs, comparison{key, m}), checks+len(key.Levels)
			}
		}
	}
	for _, p := range pairs {
		if l := p.worstIn(p.key, len(pairs), checks); l != nil && (worst == nil || severity(l.Gap) > severity(worst.Gap)) {
			worst = l
		}
	}
	return worst
}

// worstIn returns the level of one category whose mean is furthest off. If the levels as a whole are off by more than
// chance, by a χ² test, that level is held to the limit of a single check.
func (m measure) worstIn(key *Column, pairs, checks int) *report.LevelFit {
	table, flow := m.byLevel(len(key.Levels), key.Table, m.column.Table), m.byLevel(len(key.Levels), key.Flow, m.column.Flow)
	errors, squares := map[int]float64{}, 0.0
	for k, t := range table {
		if f := flow[k]; min(t.n, f.n) >= leastLevelRows {
			// A few rows may show no spread at all, so a level has at least a part of the whole column's.
			errors[k] = math.Sqrt(max(t.variance(), f.variance(), 0.1)) * noise(int(t.n)-3, int(f.n)-3)
			squares += math.Pow((t.mean()-f.mean())/errors[k], 2)
		}
	}
	allowed := critical(checks)
	if len(errors) > 1 && (distuv.ChiSquared{K: float64(len(errors))}).Survival(squares) < falseAlarms/float64(pairs) {
		allowed = critical(1)
	}
	var worst *report.LevelFit
	for _, k := range slices.Sorted(maps.Keys(errors)) {
		t, f := table[k].mean(), flow[k].mean()
		l := &report.LevelFit{
			Level: key.Name + " = " + key.written(float64(k)), Rows: int(table[k].n), Of: m.name, Share: m.share,
			Table: m.mean + m.sd*t, Flow: m.mean + m.sd*f, Gap: gap(math.Abs(t-f), max(levelTolerance, allowed*errors[k])),
		}
		if m.share {
			l.Table, l.Flow = math.Abs(rounded(l.Table)), math.Abs(rounded(l.Flow))
		}
		if finite := math.Abs(l.Flow)+l.Distance+l.Limit <= math.MaxFloat64; finite &&
			(worst == nil || severity(l.Gap) > severity(worst.Gap)) {
			worst = l
		}
	}
	return worst
}

// LevelText words a level's mean in the table and in the flow.
func LevelText(l *report.LevelFit) string {
	if l.Share {
		return fmt.Sprintf("where %s, the share of %s is %.2f in the table's %d rows and %.2f in the flow",
			short(l.Level), short(l.Of), l.Table, l.Rows, l.Flow)
	}
	spread := 10 * math.Abs(l.Table-l.Flow)
	return fmt.Sprintf("where %s, the mean of %s is %s in the table's %d rows and %s in the flow",
		short(l.Level), short(l.Of), text.Beside(l.Table, spread), l.Rows, text.Beside(l.Flow, spread))
}
