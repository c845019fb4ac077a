package agreement

import (
	"cmp"
	"context"
	"slices"

	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/tables/report"
)

const (
	correlationTolerance = 0.1  // a gap that is never a poor fit
	shapeTolerance       = 0.05 // on top of what chance gives
	leastPairRows        = 10
	// Up to this many features every pair is compared. With more, each column meets only those near it in the table.
	allPairsUpTo    = 256
	shownInAPicture = 10
)

// verdict is what was found of a pair.
type verdict struct {
	a, b        *coded
	correlation *report.PairFit
	shape       report.Gap
	dependent   bool
}

// comparePairs fills in the fit's pairs, and reports whether any two of the table's columns depend on each other.
func comparePairs(ctx context.Context, fit *report.Fit, columns []Column, threads int) (dependent bool, err error) {
	var all []*coded
	features := 0
	for _, column := range columns {
		if c := code(column); c != nil {
			all, features = append(all, c), features+max(1, len(c.features))
		}
	}
	reach := max(1, allPairsUpTo*allPairsUpTo*len(all)/max(1, features*features))
	var verdicts []verdict
	correlations := 0
	for i, a := range all {
		for j := i + 1; j < len(all); j++ {
			if b := all[j]; a.Given != b.Given || !a.Given && j-i <= reach {
				verdicts, correlations = append(verdicts, verdict{a: a, b: b}), correlations+len(a.features)*len(b.features)
			}
		}
	}
	err = parallel.For(threads, len(verdicts), func(i int) error {
		v := &verdicts[i]
		if p := newPair(v.a, v.b); p.rows[inTable] >= leastPairRows {
			v.correlation, v.shape = p.worstCorrelation(correlations), p.shapeGap(len(verdicts))
			v.dependent = p.dependent(len(verdicts))
		}
		return ctx.Err()
	})
	if err != nil {
		return false, err
	}
	verdicts = slices.DeleteFunc(verdicts, func(v verdict) bool { return v.shape.Limit == 0 })
	if fit.Pairs = len(verdicts); fit.Pairs == 0 {
		return false, nil
	}
	dependent = slices.ContainsFunc(verdicts, func(v verdict) bool { return v.dependent })
	byShape := func(v, w verdict) int { return cmp.Compare(severity(v.shape), severity(w.shape)) }
	fit.Shape = shapeOf(slices.MaxFunc(verdicts, byShape))
	verdicts = slices.DeleteFunc(verdicts, func(v verdict) bool { return v.correlation == nil })
	slices.SortStableFunc(verdicts, func(v, w verdict) int {
		return cmp.Compare(severity(w.correlation.Gap), severity(v.correlation.Gap))
	})
	if len(verdicts) > 0 {
		fit.Correlation, fit.Correlations = verdicts[0].correlation, correlationsOf(all, verdicts)
	}
	return dependent, nil
}
