package ranks

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/internal/formats/table"
)

const (
	// MostColumns is the width of the widest table whose knots fit a checkpoint's header.
	MostColumns = 2000
	// mostMixed is that of the widest that gets links, whitening and ordered levels, whose cost is quadratic or more.
	mostMixed = 128
	// sampleRows is the number of rows from which those are found.
	sampleRows = 4000
)

// Fit returns the transform of some columns, given others, with the rows to train on. classes, if it has values, is one
// more column that helps to impute and to order levels. All columns have one length, and each has some value.
func Fit(ctx context.Context, fitted, given []table.Column, classes table.Column, rng *rand.Rand) (*Rows, error) {
	columns, count := slices.Concat(fitted, given), len(fitted[0].Values)
	sample := slices.Clone(rng.Perm(count)[:min(count, sampleRows)])
	knots := min(256, 50*MostColumns/len(columns))
	maps := fitColumns(columns, classes, sample, knots)
	t := &Transform{Columns: maps[:len(fitted)]}
	r := &Rows{Transform: t, imputations: min(32, max(4, 50000/count))}
	for j, c := range given {
		t.Given, r.given = append(t.Given, maps[len(fitted)+j]), append(r.given, c.Values)
	}
	if len(columns) <= mostMixed {
		t.findLinks(columns, sample, knots)
	}
	for j, c := range columns {
		r.cells = append(r.cells, maps[j].cells(c.Values))
	}
	for i := range t.Links {
		r.cells = append(r.cells, cellsOf(t.Links[i].residuals(columns), &t.Links[i].Residual))
	}
	all := slices.Clip(r.cells)
	if classes.Values != nil {
		all = append(all, cellsOf(classes.Values, new(tallyOf(classes.Values).steps())))
	}
	if err := impute(ctx, all, r.imputations, sample, rng); err != nil {
		return nil, err
	}
	if len(fitted) > 1 && len(fitted) <= mostMixed {
		t.Mix = r.cholesky(count, rng)
	}
	return r, nil
}

func fitColumns(columns []table.Column, classes table.Column, sample []int, knots int) []Column {
	maps := make([]Column, len(columns))
	var groupings []grouping
	for j, c := range columns {
		t := tallyOf(c.Values)
		maps[j] = Column{Name: c.Name, Levels: c.Levels, Truth: c.Truth, Missing: len(c.Values) - t.total}
		if c.Levels == nil {
			maps[j].Marginal = t.marginal(knots)
		}
		groupings = append(groupings, groupingOf(c, &maps[j].Marginal, sample))
	}
	if classes.Values != nil {
		groupings = append(groupings, groupingOf(classes, nil, sample))
	}
	for j, c := range columns {
		if c.Levels == nil {
			continue
		}
		if len(columns) <= mostMixed {
			maps[j].Order = orderLevels(groupings, j)
		} else {
			maps[j].Order = orderLevels(groupings[j:j+1], 0)
		}
		maps[j].Marginal = tallyOf(maps[j].places(c.Values)).steps()
	}
	for j := range maps {
		maps[j].layOut()
	}
	return maps
}

// cholesky returns the factor of the scores' correlation. With it, states from N(0, I) give the table's Gaussian copula.
func (r *Rows) cholesky(count int, rng *rand.Rand) (rows [][]float64) {
	const draws, ridge = 20000, 1e-3
	d, known := len(r.Columns), make([]bool, len(r.Given))
	state, context := make([]float32, d), make([]float32, r.ContextWidth())
	scores, order := mat.NewDense(draws, d, nil), rng.Perm(count)
	for i := range draws {
		r.Draw(rng, order[i%count], known, state, context)
		for j, z := range state {
			scores.Set(i, j, float64(z))
		}
	}
	var correlation mat.SymDense
	stat.CorrelationMatrix(&correlation, scores, nil)
	correlation.ScaleSym(1-ridge, &correlation)
	for j := range d {
		correlation.SetSym(j, j, 1)
	}
	var factor mat.Cholesky
	if !factor.Factorize(&correlation) {
		return nil
	}
	var lower mat.TriDense
	factor.LTo(&lower)
	for j := range d {
		rows = append(rows, mat.Row(nil, j, &lower)[:j+1])
	}
	return rows
}
