package report

import "encoding/json"

// Source says which file a flow was trained on, and how it was read. It holds no row.
type Source struct {
	// Name is the file's name without its folder.
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
	// Read holds the options of the reader, such as the sheet and the words for a missing cell.
	Read json.RawMessage `json:"read,omitempty"`
	// Label is the column of the classes, and Labels holds the cell of each class.
	Label  string            `json:"label,omitempty"`
	Labels map[string]string `json:"labels,omitempty"`
	// Skipped says of each column that training left out why it did, and how to add it.
	Skipped map[string]string `json:"skipped,omitempty"`
}
