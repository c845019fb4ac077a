package table

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Content is what a column was found to hold. It reads as the end of "the column holds …".
type Content string

// The contents of columns. Only the first three come with values.
const (
	Quantities Content = "numbers"
	Categories Content = "categories or truth values"
	RowNumbers Content = "row numbers or identifiers"
	Names      Content = "names or free text"
	Dates      Content = "dates or times"
	Mixed      Content = "numbers mixed with text"
	Nothing    Content = "nothing"
)

// Found is a column, and what reading it showed.
type Found struct {
	Column
	Content Content
	// Merged lists the spellings that were taken for another.
	Merged []Merge
	// Notes say what was decided, where the cells could have been read in another way.
	Notes []string
	// Unusable says why the column cannot be used, and what to do about it. It is nil if it can.
	Unusable error
}

// Columns reads the named columns, or all of them given nil, with a value or NaN for every row. A column that is at
// least half numbers is one of numbers, and any other text in it makes it unusable.
func (t *Table) Columns(names []string) ([]Found, error) {
	chosen, err := t.indices(names)
	if err != nil {
		return nil, err
	}
	if err := t.checkSize(len(chosen)); err != nil {
		return nil, err
	}
	readers, marks := make([]columnReader, len(chosen)), t.decimalMarks(chosen)
	for i, j := range chosen {
		readers[i] = columnReader{table: t, index: j}
		readers[i].Name, readers[i].Values = t.Names[j], make([]float64, t.Len())
		if t.array == nil && !t.tallies[j].numeric() {
			readers[i].spellings = new(spellings)
		}
	}
	for row, cells := range t.rows() {
		for i, j := range chosen {
			switch r := &readers[i]; {
			case r.Unusable != nil:
			case r.spellings != nil:
				r.addWord(row, cellAt(cells, j))
			default:
				r.Values[row], r.Unusable = t.value(row, j, cells, marks[i], true)
			}
		}
	}
	found := make([]Found, len(readers))
	for i := range readers {
		found[i] = readers[i].finish()
		found[i].Notes = t.choices(chosen[i], marks[i])
	}
	return found, nil
}

// indices finds the named columns, or all of them given nil.
func (t *Table) indices(names []string) (chosen []int, err error) {
	if names == nil {
		names = t.Names
	}
	for _, name := range names {
		j, err := t.find(name)
		if err != nil {
			return nil, err
		}
		chosen = append(chosen, j)
	}
	return chosen, nil
}

// columnReader gathers one column.
type columnReader struct {
	Found
	table     *Table
	index     int
	spellings *spellings // nil for numbers
	illegible error      // the first word in a legacy code page
}

func (r *columnReader) addWord(row int, cell string) {
	cell = strings.TrimSpace(cell)
	// Past this many spellings the column is no set of categories, and needs no more memory.
	if r.table.lacks(r.index, cell) || len(r.spellings.words) > 10*mostLevels {
		r.Values[row] = math.NaN()
		return
	}
	if r.illegible == nil && !utf8.ValidString(cell) {
		r.illegible = fmt.Errorf("%s: %w", r.table.path, text.NotUnicode(r.table.Line(row)))
	}
	r.Values[row] = float64(r.spellings.add(cell))
}

func (r *columnReader) finish() Found {
	switch {
	case r.spellings != nil:
		r.finishWords()
	case r.Unusable == nil && r.Missing() == len(r.Values):
		r.Content = Nothing
	default:
		r.Content = Quantities
		if r.Unusable == nil && countsRows(r.Column) {
			r.Content = RowNumbers
		}
	}
	if r.index == 0 && r.table.indexed && r.Content != Nothing {
		r.Content = RowNumbers
	}
	if r.Unusable == nil {
		r.Unusable = r.illegible
	}
	if r.Unusable == nil {
		r.Unusable = r.table.legible([]string{r.Name})
	}
	return r.Found
}

func (r *columnReader) finishWords() {
	s := r.spellings
	if len(s.words) == 0 {
		r.Content = Nothing
		return
	}
	levels, index, merged := s.levels(r.table.keepCase)
	refuse := func(content Content, format string, args ...any) {
		r.Content = content
		r.Unusable = fault.Input("%s: column %.40q holds %s, %s", r.table.path, r.Name, content, fmt.Sprintf(format, args...))
	}
	isWord := func(level string) bool { return kindOf(level) == word }
	switch kinds := count(levels); {
	case s.mostly(datePattern().MatchString):
		refuse(Dates, "such as %.40q; turn them into numbers, such as days since the first, or leave it out", s.words[0])
	case kinds.numbers() > 10 && kinds[word] <= 3 && kinds[word] > 0:
		stray := levels[slices.IndexFunc(levels, isWord)]
		refuse(Mixed, "such as %.40q; if that marks a gap, give --missing %s", stray, text.Quoted(stray))
	case len(levels) > mostLevels:
		refuse(Names, "such as %.40q: categories have at most %d values; group them, or leave it out", s.words[0], mostLevels)
	case nearlyAllDistinct(len(levels), s.total) || len(levels) > fewLevels && s.total < rowsPerLevel*len(levels):
		refuse(Names, "such as %.40q: %d values in %d rows are no categories; leave it out", s.words[0], len(levels), s.total)
	default:
		r.Content, r.Merged = Categories, merged
		r.renumber(levels, index)
		r.orderTruth()
	}
}
