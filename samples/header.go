// Package samples holds sets of weighted samples, and reads and writes them as
// CSV, .npz or safetensors.
//
//	err := samples.Write("samples.npz", sets)
//	file, err := samples.Read("samples.npz")
//	first := file.Samples().At(0, 0)
//
// CSV has the columns set, sample, one for each coordinate and, with weights,
// log_weight. The other two hold the arrays samples (float32 [sets, n, shape…])
// and log_weight (float64 [sets, n]). A JSON record says how the samples were
// made: it is the string meta in .npz, the metadata entry meta in safetensors,
// and the file PATH.json beside a CSV file.
//
// Samples of a table have Kinds. Their numbers are float64, and a category is
// its text in CSV and the index of its level in the other two. A missing number
// is NaN, and in CSV an empty cell.
package samples

import (
	"encoding/json"
	"math"
	"strings"
	"unicode"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// The names of the columns and arrays.
const (
	setName     = "set"
	sampleName  = "sample"
	weightName  = "log_weight"
	samplesName = "samples"
	metaName    = "meta"
)

// Header describes Sets sets, each of N samples with Dim coordinates.
type Header struct {
	Sets, N, Dim int
	FirstSet     int             // index of the first set; nonzero for shards
	Columns      []string        // nil means x0, x1, …
	Kinds        []Kind          // one for each column if the values are float64; nil means float32 numbers
	Shape        []int           // of one sample, such as [C, H, W]; nil means [Dim]
	Weighted     bool            // each sample has a log weight
	Meta         json.RawMessage // opaque record of the run; may be nil
	// Unread says, by name, why a column of a CSV file is not among the Columns. It is not written.
	Unread map[string]string
}

// Names returns the name of every coordinate.
func (h Header) Names() []string {
	if h.Columns == nil {
		return table.DefaultNames(h.Dim)
	}
	return h.Columns
}

// Reserved reports whether a coordinate with this name would be mistaken for
// set, sample or log_weight, which the reader knows in any case and spacing.
func Reserved(name string) bool { return role(name) != "" }

var roles = map[string]string{"set": setName, "sample": sampleName, "logweight": weightName}

// role returns the reserved name that name spells, as "Log Weight" does, or "".
func role(name string) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return r == '_' || r == '-' || unicode.IsSpace(r) })
	return roles[strings.Join(words, "")]
}

func (h Header) validate() error {
	const maxNumbers = math.MaxInt64 / 16 // keeps offsets in bytes from overflowing
	switch {
	case h.Sets < 1 || h.N < 1 || h.Dim < 1 || float64(h.Sets)*float64(h.N)*float64(h.Dim) > maxNumbers:
		return fault.Input("a file cannot hold %d sets of %d samples of dimension %d; check the sizes", h.Sets, h.N, h.Dim)
	case h.FirstSet < 0 || h.FirstSet > math.MaxInt-h.Sets:
		return fault.Input("the first set cannot have index %d; count from 0", h.FirstSet)
	case h.Columns != nil && len(h.Columns) != h.Dim:
		return fault.Input("there are %d column names for %d coordinates; give one for each", len(h.Columns), h.Dim)
	case h.Shape != nil && !hasSize(h.Shape, h.Dim):
		return fault.Input("the shape %v does not have %d coordinates; make them agree", h.Shape, h.Dim)
	case len(h.Meta) > 0 && !json.Valid(h.Meta):
		return fault.Input("the record of the run is not JSON; correct it or leave it out")
	}
	seen := make(map[string]bool, len(h.Columns))
	for _, name := range h.Columns {
		switch {
		case Reserved(name):
			return fault.Input("a coordinate cannot be called %q, which sample files reserve; rename that column", name)
		case name == "" || seen[name]:
			return fault.Input("the column name %.40q is empty or repeated; give each column its own name", name)
		}
		seen[name] = true
	}
	return h.validateKinds()
}

// arrayShape returns the shape of the array of samples.
func (h Header) arrayShape() []int {
	if h.Shape == nil {
		return []int{h.Sets, h.N, h.Dim}
	}
	return append([]int{h.Sets, h.N}, h.Shape...)
}

// hasSize reports whether the product of shape is size, without overflowing.
func hasSize(shape []int, size int) bool {
	for _, n := range shape {
		if n < 1 || size%n != 0 {
			return false
		}
		size /= n
	}
	return size == 1
}

func finite[T float32 | float64](v T) bool { return math.Abs(float64(v)) <= math.MaxFloat64 }
