package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/text"
)

// habits is how the cells of a column are written. It settles those that could be read in two ways.
type habits struct {
	unit                   rune   // the first that occurs
	percent, accounted     string // the first cell of each sort
	grouped, whole, padded bool   // it has a cell like 1,234.5, like 850, like 12.500

	hasNA             bool
	hasCode, hasOther bool     // it has a word that NA would stand beside as a code, and a word that is no code
	guessed           bool     // NA is taken for one of the codes
	kept              []string // the marks of gaps that are categories here
}

var (
	code = text.Pattern(`^[A-Z][A-Z0-9/&-]{1,6}$`)
	// fellowCode matches the codes of countries, continents and regions of trade.
	fellowCode = text.Pattern(`^([A-Z]{2}|APAC|EMEA|LATAM)$`)
)

// tally counts a cell of column j, and notes how it is written.
func (t *Table) tally(j int, cell string) kind {
	v, k, n := parseNotation(cell)
	t.tallies[j][k]++
	switch h := &t.habits[j]; k {
	case missing:
		h.hasNA = h.hasNA || cell == "NA"
	case word:
		h.hasOther = h.hasOther || !code().MatchString(cell)
		h.hasCode = h.hasCode || !h.hasOther && cell != "NO" && fellowCode().MatchString(cell)
	default:
		h.unit, h.grouped = cmp.Or(h.unit, n.unit), h.grouped || n.grouped
		h.whole = h.whole || k == plain && v != 0
		h.padded = h.padded || k == pointOrMark && strings.HasSuffix(cell, "0")
		if n.unit == '%' && h.percent == "" {
			h.percent = strings.Clone(cell)
		}
		if n.accounted && h.accounted == "" {
			h.accounted = strings.Clone(cell)
		}
	}
	return k
}

// keepWords decides which marks of gaps are categories: those that the user names, and NA among codes such as EU,
// unless the table also writes it among numbers.
func (t *Table) keepWords(values []string) {
	for j, h := range t.habits {
		t.writesNA = t.writesNA || h.hasNA && t.tallies[j].numeric()
	}
	named := make([]gap, len(values))
	for i, given := range values {
		named[i] = t.parseGap(given)
	}
	for j := range t.habits {
		h := &t.habits[j]
		for _, g := range named {
			if (g.column < 0 || g.column == j) && g.word != "" && !t.tallies[j].numeric() {
				h.kept = append(h.kept, g.word)
			}
		}
		if h.hasNA && h.hasCode && !h.hasOther && !t.writesNA && !t.tallies[j].numeric() && t.lacks(j, "NA") {
			h.kept, h.guessed = append(h.kept, "NA"), true
		}
	}
}

// KeepLevels makes those of a column's known levels that look like gaps, such as NA, count as categories.
func (t *Table) KeepLevels(column string, levels []string) {
	if j, ok := t.Index(column); ok && t.array == nil {
		for _, level := range levels {
			if isMissing(level) {
				t.habits[j].kept = append(t.habits[j].kept, level)
			}
		}
	}
}

// lacks reports whether a trimmed cell of column j is missing.
func (t *Table) lacks(j int, cell string) bool {
	return isMissing(cell) && (t.array != nil || !slices.Contains(t.habits[j].kept, cell))
}

// choices says what was decided in reading column j, where a reader might have decided otherwise.
func (t *Table) choices(j int, m marks) (notes []string) {
	if t.array != nil {
		return nil
	}
	h, c, name := t.habits[j], t.tallies[j], text.Printable(t.Names[j])
	say := func(format string, args ...any) { notes = append(notes, "In "+name+", "+fmt.Sprintf(format, args...)) }
	if !c.numeric() {
		switch both := text.Quoted(name + "=NA"); {
		case h.guessed:
			say("read NA as a category, like the other codes. If it marks a gap, give --missing %s.", both)
		case h.hasNA && t.lacks(j, "NA") && (!t.writesNA || h.hasCode):
			say("read NA as missing. If it is a category, give --not-missing %s.", both)
		}
		return notes
	}
	var read []string
	for _, cell := range slices.Compact([]string{h.percent, h.accounted}) {
		if v, problem := number(cell, m, false); cell != "" && problem == "" {
			read = append(read, cell+" as "+text.Exact(v))
		}
	}
	if h.unit != 0 && h.unit != '%' {
		read = append(read, fmt.Sprintf("amounts without their %c", h.unit))
	}
	if c[pointOrMark] > 0 && m.point == thousands {
		read = append(read, "points as marks of thousands")
	}
	if c[commaOrMark] > 0 && m.comma == thousands {
		read = append(read, "commas as marks of thousands")
	}
	if read != nil {
		say("read %s.", text.Listed(read))
	}
	return notes
}
