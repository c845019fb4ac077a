package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/text"
)

// extendHeader takes in the rows below a header that belong to it, and returns the names and the number of those rows.
func (t *Table) extendHeader(header []string, rows []record, gaps []string) (names []string, taken int) {
	if !isSubheader(header, rows, gaps) {
		return header, 0
	}
	words := slices.DeleteFunc(slices.Clone(rows[0].cells), func(cell string) bool { return cell == "" })
	note := "Line %d is read as units, and not as data: %s."
	names, joined := joinHeaders(header, rows[0].cells)
	if joined {
		note = "Line %d is read as part of the columns' names: %s."
	}
	t.Notes = append(t.Notes, fmt.Sprintf(note, rows[0].line, text.Short(text.Listed(words), 200)))
	// Under two rows of names, pandas gives those of its index a row of their own.
	index := rows[1].cells[:filled(rows[1].cells)]
	if len(index) < len(names) && filled(names[:len(index)]) == 0 && int(count(index)[word]) == len(index) {
		return slices.Concat(index, names[len(index):]), 2
	}
	return names, 1
}

// isSubheader reports whether the first of some rows belongs to the header above it, as a row of units does. It has no
// numbers, and words that do not come again above columns of numbers.
func isSubheader(header []string, rows []record, gaps []string) bool {
	if len(rows) < 3 || count(rows[0].cells).numbers() > 0 || filled(rows[0].cells) > len(header) {
		return false
	}
	units, others := map[string]bool{}, false
	for j, cell := range rows[0].cells {
		again := func(r record) bool { return cellAt(r.cells, j) == cell }
		isGap := func(given string) bool { return strings.EqualFold(given[strings.LastIndexByte(given, '=')+1:], cell) }
		switch {
		case kindOf(cell) != word:
		case cell != "-" && slices.ContainsFunc(rows[1:], again) || slices.ContainsFunc(gaps, isGap):
			return false
		case column(rows[1:], j).numeric():
			units[cell] = true
		case cell != header[j] && cell != "-" && !strings.ContainsAny(cell[:1], "(["):
			others = true
		}
	}
	// A name beside one such word is a row with a stray word.
	return len(units) > 1 || len(units) == 1 && !others
}

// joinHeaders returns the names of the columns, given the row below the header. Where a name spans several columns,
// repeated or followed by blanks, the lower row tells them apart. Otherwise it holds units, and the header stands.
func joinHeaders(header, lower []string) (names []string, joined bool) {
	upper := slices.Clone(header)
	for j := 1; j < len(upper); j++ {
		if upper[j] == "" && cellAt(lower, j) != "" {
			upper[j] = upper[j-1]
		}
		joined = joined || upper[j] != "" && upper[j] == upper[j-1]
	}
	if !joined {
		return header, false
	}
	for j, name := range upper {
		if cellAt(lower, j) != name {
			upper[j] = strings.TrimSpace(name + " " + cellAt(lower, j))
		}
	}
	return upper, true
}
