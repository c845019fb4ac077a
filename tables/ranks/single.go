package ranks

import "github.com/sriw-flow/sriw/internal/formats/table"

// LinksOf returns the links among some columns, of which the first are fitted and the rest given. order shuffles the rows.
func LinksOf(columns []table.Column, fitted int, order []int) []Link {
	if len(columns) > mostMixed {
		return nil
	}
	const knots = 256
	maps := fitColumns(columns, table.Column{}, knots)
	t := &Transform{Columns: maps[:fitted], Given: maps[fitted:]}
	t.findLinks(columns, order[:min(len(order), sampleRows)], knots)
	return t.Links
}

// ColumnOf returns the map of one column of numbers, taken by itself, with about so many knots.
func ColumnOf(name string, values []float64, knots int) Column {
	t := tallyOf(values)
	return Column{Name: name, Missing: len(values) - t.total, Marginal: t.marginal(knots)}
}

// ValidNumbers reports whether a column holds numbers, and has a value for every score.
func ValidNumbers(c *Column) bool { return c.Levels == nil && c.Marginal.valid() }
