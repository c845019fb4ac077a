// Package table reads tables as people and spreadsheets save them: delimited
// text, an .xlsx workbook or a .npy array. The words that are used must be Unicode.
// Where a file can be read in two ways, the error names the line and the value.
package table

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Table is a table with at least one row. It keeps the file's text and splits
// it again on demand, which takes far less memory than a string for each cell.
type Table struct {
	// Names are the distinct names of the columns: x0, x1, … if there is no
	// header, and "column 3" if the header leaves the third blank.
	Names []string
	// Notes and Warnings say what the user should know of how the file was read.
	Notes, Warnings []string

	path    string
	exact   map[string]int
	indexed bool // the first column holds unnamed row labels

	gaps      []gap
	keepCase  bool
	decimal   byte // the decimal mark that the user names, or 0
	workbook  bool
	fractions map[int]bool // the columns of a workbook whose points are surely decimal
	writesNA  bool         // NA marks a gap in some column of numbers

	headerLine int       // for text with a header
	body       scanner   // for text: positioned at the first row
	lines      []int32   // for text: the line of each row
	tallies    []tally   // for text: what each column holds
	habits     []habits  // for text: how each column is written
	array      []float64 // for .npy: the cells, row by row
}

// DefaultNames returns x0, x1, …, the names of n columns without a header.
func DefaultNames(n int) []string {
	names := make([]string, n)
	for j := range names {
		names[j] = "x" + strconv.Itoa(j)
	}
	return names
}

// Len returns the number of rows, without the header and blank rows.
func (t *Table) Len() int {
	if t.array != nil {
		return len(t.array) / len(t.Names)
	}
	return len(t.lines)
}

// Line returns the line of the file, from 1, on which a row, from 0, begins.
// In an array, each row counts as a line.
func (t *Table) Line(row int) int {
	if t.array != nil {
		return row + 1
	}
	return int(t.lines[row])
}

// Index finds the column with exactly this name, or else the only one that
// matches it apart from case and surrounding spaces.
func (t *Table) Index(name string) (int, bool) {
	if j, ok := t.exact[name]; ok {
		return j, true
	}
	like := func(s string) bool { return strings.EqualFold(strings.TrimSpace(s), strings.TrimSpace(name)) }
	j := slices.IndexFunc(t.Names, like)
	if j < 0 || slices.ContainsFunc(t.Names[j+1:], like) {
		return 0, false
	}
	return j, true
}

// Strings returns a column's cell in every row, trimmed, and "" where it is missing.
func (t *Table) Strings(column string) ([]string, error) {
	j, err := t.find(column)
	if err != nil {
		return nil, err
	}
	out := make([]string, t.Len())
	for row, cells := range t.rows() {
		var cell string
		if t.array != nil {
			cell = strconv.FormatFloat(t.array[row*len(t.Names)+j], 'f', -1, 64)
		} else if j < len(cells) {
			cell = strings.TrimSpace(cells[j])
		}
		if !utf8.ValidString(cell) {
			return nil, fmt.Errorf("%s: %w", t.path, text.NotUnicode(t.Line(row)))
		}
		if !t.lacks(j, cell) {
			out[row] = strings.Clone(cell) // so that the file's text can be freed
		}
	}
	return out, nil
}

// rows yields each row's index and its cells, which are nil for an array and
// valid until the next row. They may stop short of an unnamed last column.
func (t *Table) rows() iter.Seq2[int, []string] {
	return func(yield func(int, []string) bool) {
		s := t.body
		for row := range t.Len() {
			if t.array == nil {
				s.next()
				t.blankGaps(s.cells)
			}
			if !yield(row, s.cells) {
				return
			}
		}
	}
}

func (t *Table) find(name string) (int, error) {
	j, ok := t.Index(name)
	if !ok {
		return 0, cmp.Or(t.legible(t.Names), fault.Input("%s has no column %q; choose from %s", t.path, name, t.listNames()))
	}
	return j, nil
}

// legible refuses names in a legacy code page, which could stand for several.
func (t *Table) legible(names []string) error {
	if slices.ContainsFunc(names, func(name string) bool { return !utf8.ValidString(name) }) {
		return fmt.Errorf("%s: %w", t.path, text.NotUnicode(t.headerLine))
	}
	return nil
}

func (t *Table) listNames() string {
	const most = 30
	var quoted []string
	for _, name := range t.Names[:min(len(t.Names), most)] {
		quoted = append(quoted, fmt.Sprintf("%.40q", name))
	}
	if len(t.Names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(t.Names)-most))
	}
	return strings.Join(quoted, ", ")
}

// SplitNames splits a list of columns at its commas, except within a name that the table has. An empty list gives nil.
func (t *Table) SplitNames(list string) (names []string) {
	if list == "" {
		return nil
	}
	for parts := strings.Split(list, ","); len(parts) > 0; {
		n := len(parts)
		for ; n > 1; n-- {
			if _, ok := t.Index(strings.Join(parts[:n], ",")); ok {
				break
			}
		}
		names, parts = append(names, strings.TrimSpace(strings.Join(parts[:n], ","))), parts[n:]
	}
	return names
}
