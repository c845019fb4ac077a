package ranks

// ColumnOf returns the map of one column of numbers, taken by itself, with about so many knots.
func ColumnOf(name string, values []float64, knots int) Column {
	t := tallyOf(values)
	return Column{Name: name, Missing: len(values) - t.total, Marginal: t.marginal(knots)}
}

// ValidNumbers reports whether a column holds numbers, and has a value for every score.
func ValidNumbers(c *Column) bool { return c.Levels == nil && c.Marginal.valid() }
