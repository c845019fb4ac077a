package rules

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/tables/ranks"
)

// sum is a link of the transform, such as total = sales + postage, in which a rule replaces a column.
// Another of its columns then takes up the change, so that the link still holds.
type sum struct {
	columns []int
	weights []float64 // Their weighted sum is the link's residual.
	free    int       // the index of the column that takes up the change
}

func (s *Set) sums(t *ranks.Transform, forms []form) (sums []sum) {
	derived, rewritten, held := map[int]bool{}, map[int]bool{}, map[int]bool{}
	for i, r := range slices.Backward(s.Rules) {
		derived[r.Column], rewritten[r.Column] = r.derived(), forms[i] != form{}
		if r.derived() || held[r.Column] {
			held[r.Column] = true
			for _, j := range r.inputs() {
				held[j] = true
			}
		}
	}
	for _, l := range t.Links {
		m := sum{columns: append([]int{l.Column}, l.On...), weights: append([]float64{-1}, l.Weights...), free: -1}
		if !slices.ContainsFunc(m.columns, func(j int) bool { return derived[j] }) ||
			slices.ContainsFunc(m.columns, func(j int) bool { return rewritten[j] }) {
			continue
		}
		widest := 0.0
		for k, j := range m.columns {
			own := &t.Column(j).Marginal
			if width := math.Abs(m.weights[k]) * (own.Value(2) - own.Value(-2)); j < len(t.Columns) && !held[j] && width > widest {
				m.free, widest = k, width
			}
		}
		if m.free >= 0 {
			sums, held[m.columns[m.free]] = append(sums, m), true
		}
	}
	return sums
}

// mend changes the free column of drawn, so that row gets back the residual of first, the row that the transform gave.
// It reports whether there was anything to change.
func (m sum) mend(t *ranks.Transform, first, drawn, row []float64) bool {
	change := 0.0
	for k, j := range m.columns {
		switch {
		case math.IsNaN(row[j]):
			return false
		case j < len(first) && k != m.free:
			change += m.weights[k] * (row[j] - first[j])
		}
	}
	j := m.columns[m.free]
	drawn[j] = t.Columns[j].Marginal.Nearest(first[j] - change/m.weights[m.free])
	return change != 0
}
