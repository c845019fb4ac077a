package table

// Column is one column of a table: numbers, categories or truth values.
type Column struct {
	Name string
	// Values has a number for each row, and NaN where the cell is missing. A category is the index of its level.
	Values []float64
	// Levels are the categories as they were written, in sorted order. They are nil for numbers.
	Levels []string
	// Truth marks a column whose two Levels spell false and true, in that order, so that its values are 0 and 1.
	Truth bool
}
