// Package report holds the report of how well a flow fits its table, as a checkpoint stores it.
package report

// Fit sets independent samples of a flow beside the table that it was trained on. It holds summaries, and no row.
// tables.FitText prints it, and tables.PlotFit draws it.
type Fit struct {
	Rows    int         `json:"rows"`
	Samples int         `json:"samples"`
	Columns []ColumnFit `json:"columns"`
	// Pairs is the number of pairs of columns that were compared.
	Pairs int `json:"pairs"`
	// Correlation is the pair whose rank correlation is furthest from the table's, for its number of rows.
	// A category counts as a column of 0 and 1 for each of its commonest values.
	Correlation *PairFit `json:"worst_correlation,omitempty"`
	// Correlations holds those of the few columns that fit worst.
	Correlations *FitGrid `json:"correlations,omitempty"`
	// Shape is the pair whose shares, on a grid of its quantiles or values, are furthest from the table's.
	Shape *ShapeFit `json:"worst_shape,omitempty"`
	// Relation is the nearly exact linear relation that the flow keeps worst, if the table has any.
	Relation *RelationFit `json:"worst_relation,omitempty"`
	// Level is the level of a category in which another column's mean is furthest from the table's.
	Level *LevelFit `json:"worst_level,omitempty"`
	// Rules words the rules that hold in every row, and so in every sample. Blanks words what becomes of missing cells.
	Rules  []string `json:"rules,omitempty"`
	Blanks []string `json:"blanks,omitempty"`
	// Warnings says what fits poorly, and what to do about it.
	Warnings []string `json:"warnings"`
}

// Gap is a difference between the flow and the table. One above its limit, which allows for chance, is a poor fit.
type Gap struct {
	Distance float64 `json:"distance"`
	Limit    float64 `json:"limit"`
}

// Poor reports whether the gap is above its limit.
func (g Gap) Poor() bool { return g.Distance > g.Limit }

// ColumnFit compares one column. Its distance is Kolmogorov's for numbers, and the total variation for the rest.
type ColumnFit struct {
	Name string `json:"name"`
	Kind string `json:"kind"`
	// Given marks a condition, whose values in the samples are drawn from the table's rows.
	Given   bool `json:"given,omitempty"`
	Missing int  `json:"missing"`
	Gap
	// Table and Flow are nil for categories and truth values.
	Table *FitSummary `json:"table,omitempty"`
	Flow  *FitSummary `json:"flow,omitempty"`
	// Shares holds the commonest categories, or the numbers that many rows have.
	Shares []FitShare `json:"shares,omitempty"`
	// Bins is a histogram, for a column of many numbers that is among the worst 64. The outer bins take in the tails.
	Bins []FitBin `json:"bins,omitempty"`
}

// FitSummary describes some numbers. Low and High are the quantiles at 5% and 95%.
type FitSummary struct {
	Mean   float64 `json:"mean"`
	SD     float64 `json:"sd"`
	Low    float64 `json:"q05"`
	Median float64 `json:"median"`
	High   float64 `json:"q95"`
}

// FitShare is how often a column takes one value.
type FitShare struct {
	Value string  `json:"value"`
	Table float64 `json:"table"`
	Flow  float64 `json:"flow"`
}

// FitBin is how often a column lies in a range.
type FitBin struct {
	From  float64 `json:"from"`
	To    float64 `json:"to"`
	Table float64 `json:"table"`
	Flow  float64 `json:"flow"`
}

// PairFit compares a rank correlation, on the rows that have both columns.
type PairFit struct {
	Names [2]string `json:"names"`
	Table float64   `json:"table"`
	Flow  float64   `json:"flow"`
	Gap
}

// FitGrid is a matrix for the table and one for the flow, with the names of their rows and columns.
type FitGrid struct {
	Rows    []string    `json:"rows"`
	Columns []string    `json:"columns"`
	Table   [][]float64 `json:"table"`
	Flow    [][]float64 `json:"flow"`
}

// ShapeFit compares the joint shares of two columns, by their total variation.
type ShapeFit struct {
	Names [2]string `json:"names"`
	Gap
	Shares FitGrid `json:"shares"`
}

// LevelFit compares the mean of a column within one level of a category, which so many Rows of the table have.
// With Share, it is the share of one value of a category. The distance is in the whole column's standard deviations.
type LevelFit struct {
	Level string  `json:"level"`
	Rows  int     `json:"rows"`
	Of    string  `json:"of"`
	Share bool    `json:"share,omitempty"`
	Table float64 `json:"table"`
	Flow  float64 `json:"flow"`
	Gap
}

// RelationFit describes a column that is nearly a linear function of others. The table's least-squares formula is
// within Table of 90% of the rows, and within Flow of 90% of the samples. The distance is the larger over the smaller.
type RelationFit struct {
	Name  string   `json:"name"`
	Of    []string `json:"of"`
	Table float64  `json:"table"`
	Flow  float64  `json:"flow"`
	Gap
}
