package table

import (
	"fmt"
	"math"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/text"
)

// gap is a value that the user says marks a missing cell.
type gap struct {
	given  string
	column int // -1 for all
	word   string
	number float64 // NaN for a word
	seen   bool
}

// parseGap reads VALUE, or COLUMN=VALUE if the table has that column.
func (t *Table) parseGap(given string) gap {
	g := gap{given: given, column: -1, word: strings.TrimSpace(given), number: math.NaN()}
	if i := strings.LastIndexByte(given, '='); i > 0 {
		if j, ok := t.Index(given[:i]); ok {
			g.column, g.word = j, strings.TrimSpace(given[i+1:])
		}
	}
	if v, k := parseCell(g.word); k.numeric() {
		g.number = v
	}
	g.seen = isMissing(g.word)
	return g
}

// setGaps makes some values count as missing from here on, and warns of any that the table lacks.
func (t *Table) setGaps(values []string) {
	if len(values) == 0 {
		return
	}
	for _, given := range values {
		t.gaps = append(t.gaps, t.parseGap(given))
	}
	for i, v := range t.array {
		if t.isGap(i%len(t.Names), "", v) {
			t.array[i] = math.NaN()
		}
	}
	clear(t.tallies)
	clear(t.habits)
	for _, cells := range t.rows() {
		for j, cell := range cells[:filled(cells)] {
			t.tally(j, cell)
		}
	}
	for _, g := range t.gaps {
		if !g.seen {
			t.Warnings = append(t.Warnings, fmt.Sprintf("--missing %s matches no cell of %s", text.Quoted(g.given), t.path))
		}
	}
}

// blankGaps empties the cells of a row that mark gaps.
func (t *Table) blankGaps(cells []string) {
	if t.gaps == nil {
		return
	}
	for j, cell := range cells {
		v, k := parseCell(cell)
		if !k.numeric() {
			v = math.NaN()
		}
		if cell != "" && t.isGap(j, strings.TrimSpace(cell), v) {
			cells[j] = ""
		}
	}
}

// isGap matches a number by its value, so that -200 finds -200.0, and a word in any case.
func (t *Table) isGap(column int, cell string, v float64) (found bool) {
	for i := range t.gaps {
		g := &t.gaps[i]
		if (g.column < 0 || g.column == column) && (g.number == v || cell != "" && strings.EqualFold(g.word, cell)) {
			g.seen, found = true, true
		}
	}
	return found
}

// hideGaps keeps a word that marks a gap from making a row of numbers look like a header.
func hideGaps(records []record, values []string) {
	for _, r := range records {
		if len(values) == 0 || count(r.cells).numbers() == 0 {
			continue
		}
		for j, cell := range r.cells {
			for _, given := range values {
				value := given[strings.LastIndexByte(given, '=')+1:]
				if kindOf(cell) == word && strings.EqualFold(cell, strings.TrimSpace(value)) {
					r.cells[j] = "NA"
				}
			}
		}
	}
}
