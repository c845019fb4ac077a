package agreement

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sriw-flow/sriw/tables/report"
)

const (
	mostTerms   = 64
	rowsPerTerm = 10
	// A relation is nearly exact if its error is below nearlyExact of the column's own spread, and exact below exact.
	nearlyExact = 0.15
	exact       = 1e-6
)

// worstRelation looks for columns that are nearly linear in the others, such as a total or the end of an interval.
// A flow can have the right correlation, to two decimals, and yet miss such a relation by many times its error.
//
// With P the inverse of the correlation matrix, the least-squares residual of the standardised column j is (zP)ⱼ/Pⱼⱼ.
func worstRelation(columns []Column) (worst *report.RelationFit) {
	terms, rows := completeNumbers(columns)
	if len(terms) < 2 {
		return nil
	}
	z, scales := standardised(terms, rows)
	var correlations, precision mat.SymDense
	correlations.SymOuterK(1/float64(len(rows)), z[inTable].T())
	for j := range terms {
		correlations.SetSym(j, j, correlations.At(j, j)+1e-12) // An exact relation would make it singular.
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(&correlations) || cholesky.InverseTo(&precision) != nil {
		return nil
	}
	var residuals [2]mat.Dense
	for side := range z {
		residuals[side].Mul(z[side], &precision)
	}
	limit := 1.5 + 4/math.Sqrt(float64(len(rows)))
	for j, c := range terms {
		table, flow := reach(&residuals[inTable], j)/precision.At(j, j), reach(&residuals[inFlow], j)/precision.At(j, j)
		if c.Given || !(table < nearlyExact*reach(z[inTable], j)) || !(flow*scales[j] <= math.MaxFloat64) {
			continue
		}
		ratio := max(table, flow, exact) / max(min(table, flow), exact)
		if worst != nil && ratio < worst.Distance {
			continue
		}
		if table < exact {
			table = 0
		}
		if flow < exact {
			flow = 0
		}
		worst = &report.RelationFit{Name: c.Name, Table: table * scales[j], Flow: flow * scales[j], Gap: gap(ratio, limit)}
		worst.Of = mainTerms(terms, mat.Row(nil, j, &precision), j)
	}
	return worst
}

// completeNumbers returns columns of numbers, and the rows that have them all. It passes over those that would leave too few.
func completeNumbers(columns []Column) (terms []Column, rows []int) {
	for i := range min(len(columns[0].Table), pairRows) {
		rows = append(rows, i)
	}
	for _, c := range columns {
		if c.Levels != nil || c.Blanks || len(terms) == mostTerms {
			continue
		}
		kept := slices.DeleteFunc(slices.Clone(rows), func(i int) bool { return math.IsNaN(c.Table[i]) })
		varies := slices.ContainsFunc(kept, func(i int) bool { return c.Table[i] != c.Table[kept[0]] })
		if varies && len(kept) >= rowsPerTerm*(len(terms)+1) && 4*len(kept) >= 3*len(rows) {
			terms, rows = append(terms, c), kept
		}
	}
	return terms, rows
}

// standardised returns some rows of the table and all the samples, by the mean and standard deviation of those rows.
func standardised(terms []Column, rows []int) (z [2]*mat.Dense, scales []float64) {
	z = [2]*mat.Dense{mat.NewDense(len(rows), len(terms), nil), mat.NewDense(len(terms[0].Flow), len(terms), nil)}
	for j, c := range terms {
		table := make([]float64, len(rows))
		for i, row := range rows {
			table[i] = c.Table[row]
		}
		mean, sd := moments(table)
		for side, values := range [2][]float64{table, c.Flow} {
			for i, x := range values {
				z[side].Set(i, j, (x-mean)/cmp.Or(sd, 1))
			}
		}
		scales = append(scales, sd)
	}
	return z, scales
}

// reach returns the size within which nine in ten of a column's values lie. A long tail would sway their mean.
func reach(m *mat.Dense, j int) float64 {
	sizes := mat.Col(nil, j, m)
	for i, x := range sizes {
		sizes[i] = math.Abs(x)
	}
	if sizes = sorted(sizes); len(sizes) == 0 {
		return math.NaN()
	}
	return quantile(sizes, 0.9)
}

// mainTerms names the columns, other than j, whose coefficients are at least a twentieth of the largest.
func mainTerms(terms []Column, coefficients []float64, j int) (names []string) {
	coefficients[j] = 0
	largest := max(slices.Max(coefficients), -slices.Min(coefficients))
	for k, c := range terms {
		if math.Abs(coefficients[k]) >= largest/20 {
			names = append(names, c.Name)
		}
	}
	return names
}
