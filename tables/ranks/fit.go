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
	// mostMixed is that of the widest that gets links and whitening, whose cost is quadratic or more.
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
	maps := fitColumns(columns, classes, knots)
	t := &Transform{Columns: maps[:len(fitted)]}
	r := &Rows{Transform: t, imputations: min(32, max(4, 50000/count))}
	t.Given = append(t.Given, maps[len(fitted):]...)
	if len(columns) <= mostMixed {
		t.findLinks(columns, sample, knots)
	}
	for j, c := range columns {
		r.cells, r.values = append(r.cells, cellsOf(maps[j].places(c.Values), &maps[j].Marginal)), append(r.values, c.Values)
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
	if t.Chooser = t.newChooser(); t.Chooser != nil {
		r.plan = t.layout()
		if err := r.fitChooser(ctx, rng); err != nil {
			return nil, err
		}
		r.matchShares(r.someScores(rng), rng)
		for j := 0; j < len(fitted) && classes.Values != nil; j++ {
			r.margins = append(r.margins, 0)
			if r.plan.chosen[j] {
				r.margins[j] = widestMargin * explained(fitted[j].Values, classes.Values)
			}
		}
	}
	if len(fitted) > 1 && len(fitted) <= mostMixed {
		t.Mix = r.cholesky(count, rng)
	}
	return r, nil
}

func fitColumns(columns []table.Column, classes table.Column, knots int) []Column {
	maps := make([]Column, len(columns))
	for j, c := range columns {
		t := tallyOf(c.Values)
		maps[j] = Column{Name: c.Name, Levels: c.Levels, Truth: c.Truth, Missing: len(c.Values) - t.total}
		if c.Levels == nil {
			maps[j].Marginal = t.marginal(knots)
			continue
		}
		maps[j].Order = orderLevels(c, classes)
		maps[j].Marginal = tallyOf(maps[j].places(c.Values)).steps()
	}
	return maps
}

// someScores returns the scores of some thousands of rows, of which nothing is given.
func (r *Rows) someScores(rng *rand.Rand) (all [][]float64) {
	order, row, known := rng.Perm(r.count()), r.newRow(), make([]bool, len(r.Given))
	for i := range min(5*sampleRows, r.count()*max(1, sampleRows/r.count())) {
		all = append(all, make([]float64, len(r.Columns)))
		r.fill(rng, order[i%len(order)], known, all[i], row)
	}
	return all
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
		for k := 0; k < d && r.plan != nil && r.plan.chosen[j]; k++ {
			correlation.SetSym(j, k, 0) // The chooser has its relations.
		}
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
