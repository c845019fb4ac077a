package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// findHeader returns the header, or nil, and the index of the first row of
// data. Titles and comments above the header are passed over.
func findHeader(records []record, workbook bool) (header []string, first int, err error) {
	width := usualWidth(records, filled)
	for first < len(records)-1 && isTitle(records[first:], width) {
		first++
	}
	top, below := records[first], records[first+1:]
	switch {
	case isHeader(top.cells, below):
		return top.cells, first + 1, nil
	case isNumbering(top.cells, below):
		return nil, 0, fault.Input("line %d may be a row or a header of numbers; put a header of names such as x0,x1 in its place, or above it if it is a row", top.line)
	case first == 0:
		return nil, 0, nil
	}
	// With no header below it, the last title is the header: a comment, as
	// numpy.savetxt writes it, or one that lacks names.
	above := records[first-1].cells
	if !isComment(above) || workbook && filled(above) >= width {
		return above, first, nil
	}
	if above[0] = strings.TrimSpace(above[0][1:]); above[0] == "" {
		above = above[1:]
	}
	if n := filled(above); n == width || n > width && n == len(top.cells) { // The last columns may be empty.
		return above, first, nil
	}
	return nil, first, nil
}

// isComment reports whether a record begins with a # that does not stand for "number", as in "# of visits".
func isComment(cells []string) bool {
	if strings.HasPrefix(strings.ToLower(cells[0]), "# of ") {
		return false
	}
	return cells[0] == "#" || strings.HasPrefix(cells[0], "#") && kindOf(cells[0]) == word
}

// isTitle reports whether the first of two or more records is a remark rather
// than the header or a row.
func isTitle(records []record, width int) bool {
	top, next := records[0], records[1]
	switch {
	case isComment(top.cells):
		if filled(top.cells) == width && count(top.cells).numbers() > 0 && strings.Fields(top.cells[0])[0] != "#" {
			return false // a row that begins with a label such as #ff0000
		}
		return top.cells[0] != "#" || filled(top.cells) != width // a column may be called #
	case kindOf(top.cells[0]) != word:
		return false
	case filled(top.cells) < width:
		return true
	}
	// A title as wide as the table shows only by the gap between it and a header.
	return next.line > top.line+1 && len(records) > 2 && count(next.cells)[word] == int32(width) && count(records[2].cells).numbers() > 0
}

// isHeader reports whether cells name the columns of the records below.
func isHeader(cells []string, below []record) bool {
	c := count(cells)
	if c.numbers() == 0 {
		return c[word] > 0 && !recurs(cells, below)
	}
	if len(cells) > 1 && cells[0] == "" && cells[1] == "0" && consecutive(cells[1:filled(cells)]) {
		return true // pandas numbers unnamed columns, after a blank for its index
	}
	if headsYears(cells, below) || headsAmounts(cells, below) {
		return true
	}
	if kindOf(cells[0]) != word && c.numbers() > c[plain] {
		return false // fractions: a row with a stray word
	}
	for j, cell := range cells {
		if kindOf(cell) == word && column(below, j).numeric() {
			return true
		}
	}
	return false
}

// headsYears reports whether cells are names and then three or more years in order, above numbers that are no such years.
func headsYears(cells []string, below []record) bool {
	start, end := int(count(cells)[word]), filled(cells)
	if start == 0 || end-start < 3 || len(below) == 0 || !consecutive(cells[start:end]) {
		return false
	}
	year, _ := strconv.Atoi(cells[start])
	alike := func(r record) bool { return len(r.cells) >= end && consecutive(r.cells[start:end]) }
	return 1800 <= year && year <= 2100 && !slices.ContainsFunc(below, alike)
}

// headsAmounts reports whether cells are names such as 5% and 95%: those that are numbers have a unit, and none below has.
func headsAmounts(cells []string, below []record) bool {
	hasUnit := func(cell string) bool { _, _, n := parseNotation(cell); return n.unit != 0 }
	for j, cell := range cells {
		if kindOf(cell).numeric() && (!hasUnit(cell) || slices.ContainsFunc(below, func(r record) bool { return hasUnit(cellAt(r.cells, j)) })) {
			return false
		}
	}
	return len(below) > 0
}

// recurs reports whether most cells come again in their own columns, in a table of words alone. They are then a row of
// categories.
func recurs(cells []string, below []record) bool {
	again := 0
	for j, cell := range cells {
		if column(below, j).numeric() {
			return false
		}
		if cell != "" && slices.ContainsFunc(below, func(r record) bool { return cellAt(r.cells, j) == cell }) {
			again++
		}
	}
	return again >= 2 && 2*again > len(cells)
}

// hasRowNames reports whether every row begins with a name of its own that the header lacks, as from R's write.table.
func hasRowNames(header []string, rows []record) bool {
	seen := map[string]bool{}
	for _, r := range rows {
		if len(r.cells) != len(header)+1 || r.cells[len(header)] == "" || seen[r.cells[0]] {
			return false
		}
		seen[r.cells[0]] = true
	}
	return len(rows) > 1
}

// isNumbering reports whether cells count 0, 1, 2 or 2023, 2024, perhaps after
// a label, above columns that hold only fractions.
func isNumbering(cells []string, below []record) bool {
	start, end := slices.IndexFunc(cells, func(c string) bool { return kindOf(c).numeric() }), filled(cells)
	if start < 0 || end-start < 2 || len(below) < 3 || !consecutive(cells[start:end]) {
		return false
	}
	for j := start; j < end; j++ {
		if c := column(below, j); c[plain] > 0 || !c.numeric() {
			return false
		}
	}
	return true
}

func consecutive(cells []string) bool {
	start, _ := strconv.Atoi(cells[0])
	for i, cell := range cells {
		if cell != strconv.Itoa(start+i) {
			return false
		}
	}
	return true
}

func column(records []record, j int) (c tally) {
	for _, r := range records {
		if j < len(r.cells) {
			c[kindOf(r.cells[j])]++
		}
	}
	return c
}
