package agreement

import "github.com/sriw-flow/sriw/tables/report"

// newGrid fills in the two matrices that a picture shows side by side.
func newGrid(rows, columns []string, at func(side, i, j int) float64) report.FitGrid {
	var matrices [2][][]float64
	for side := range matrices {
		for i := range rows {
			row := make([]float64, len(columns))
			for j := range row {
				row[j] = rounded(at(side, i, j))
			}
			matrices[side] = append(matrices[side], row)
		}
	}
	return report.FitGrid{Rows: rows, Columns: columns, Table: matrices[inTable], Flow: matrices[inFlow]}
}

func shapeOf(v verdict) *report.ShapeFit {
	p := newPair(v.a, v.b)
	shares := newGrid(v.a.labels, v.b.labels, func(side, i, j int) float64 { return p.shares[side][i][j] })
	return &report.ShapeFit{Names: [2]string{v.a.Name, v.b.Name}, Gap: v.shape, Shares: shares}
}

// correlationsOf returns the correlations among the features of the first few verdicts, in the table's order.
func correlationsOf(all []*coded, verdicts []verdict) *report.FitGrid {
	chosen := map[string]bool{}
	for _, v := range verdicts {
		for _, name := range v.correlation.Names {
			if len(chosen) < shownInAPicture {
				chosen[name] = true
			}
		}
	}
	var names []string
	var owners []*coded
	var features []feature
	for _, c := range all {
		for _, f := range c.features {
			if chosen[f.name] {
				names, owners, features = append(names, f.name), append(owners, c), append(features, f)
			}
		}
	}
	return new(newGrid(names, names, func(side, i, j int) float64 {
		i, j = min(i, j), max(i, j)
		return newPair(owners[i], owners[j]).correlation(side, features[i], features[j])
	}))
}
