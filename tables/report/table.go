package report

import "github.com/sriw-flow/sriw/samples"

// Table is what samples carry of the table behind their flow, so that an estimate can be set beside it. It holds no row.
type Table struct {
	// Source is nil if the flow does not know its file.
	Source *Source `json:"source,omitempty"`
	// Columns describes those of the samples.
	Columns []Column `json:"columns"`
	// Where has an entry for each condition of the run, or just one.
	Where []Where `json:"where"`
	// Warnings are those of training.
	Warnings []Warning `json:"warnings,omitempty"`
}

// Column is a column of samples.
type Column struct {
	Name string `json:"name"`
	samples.Kind
	// Range holds the least and the greatest number of the table, if they are known.
	Range *[2]float64 `json:"range,omitempty"`
}

// Where picks the rows that some samples stand for: those with the given values, and of the class if there is one.
type Where struct {
	Given map[string]string `json:"given,omitempty"`
	Class string            `json:"class,omitempty"`
}

// Warning is a warning of training, with the columns that it is about. One with none is about all.
type Warning struct {
	Text    string   `json:"text"`
	Columns []string `json:"columns,omitempty"`
}

// Own is the table's own answer to a question that was put to its flow.
type Own struct {
	// Value is the mean over the rows, and nil if there are none.
	Value *float64 `json:"value"`
	// StdErr is nil for fewer than two rows.
	StdErr *float64 `json:"stderr"`
	Rows   int      `json:"rows"`
	// LeftOut counts the rows that lack a cell which the question needs, or at which it has no value.
	LeftOut int `json:"left_out,omitempty"`
	// Near says that the rows are only near the given numbers.
	Near bool `json:"near,omitempty"`
	// Differs says that the flow's answer is further from this than chance explains.
	Differs bool `json:"differs"`
}
