package table

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// loadText finds the header, then checks and tallies every row.
func (t *Table) loadText(s scanner, gaps []string) error {
	records, err := preview(s)
	if len(records) == 0 {
		if err != nil {
			return err
		}
		return fault.Input("the file is empty; give a table with a row of numbers on each line")
	}
	hideGaps(records, gaps)
	header, first, err := findHeader(records, t.workbook)
	if err != nil {
		return err
	}
	if header != nil {
		t.headerLine = records[first-1].line
		var taken int
		header, taken = t.extendHeader(header, records[first:], gaps)
		first += taken
	}
	for range first {
		s.next()
	}
	if header != nil && strings.HasPrefix(s.rest, `"`) && hasRowNames(header, records[first:]) {
		header = append([]string{""}, header...)
	}
	s.cells = nil
	t.body = s
	if err := t.tallyRows(header); err != nil {
		return err
	}
	t.Names = DefaultNames(len(t.tallies))
	if header != nil {
		t.indexed = header[0] == "" || header[0] == "Unnamed: 0" // as pandas and R write it
		for j := range t.Names {
			if t.Names[j] = strings.Clone(unescape(header[j])); header[j] == "" {
				t.Names[j] = "column " + strconv.Itoa(j+1)
			}
		}
	}
	return nil
}

// tallyRows checks that the rows are as wide as the header, or as the first row
// if there is none. Empty columns at the right are dropped.
func (t *Table) tallyRows(header []string) error {
	s, most, least := t.body, len(header), filled(header)
	t.tallies, t.habits = make([]tally, most), make([]habits, most)
	t.lines = make([]int32, 0, min(text.LineBreaks(s.rest)+1, limit.TableRows))
	totals, endsInTotal := 0, false
	errorCells, firstError := 0, ""
	for s.next() {
		if most == 0 {
			most, least = len(s.cells), filled(s.cells)
			t.tallies, t.habits = make([]tally, most), make([]habits, most)
		}
		n := filled(s.cells)
		if n > most || len(s.cells) < least {
			return fault.Input("line %d has %d cells, but the table has %d columns; fix that line, and write decimals with a point", s.line, len(s.cells), least)
		}
		if len(t.lines) == limit.TableRows {
			return memory.Exceeded("the table is above the limit of %d rows; use fewer", limit.TableRows)
		}
		least, t.lines = max(least, n), append(t.lines, int32(s.line))
		firstWord := ""
		for j, cell := range s.cells[:n] {
			if t.tally(j, cell) == word && firstWord == "" {
				firstWord = cell
			}
			if isError(cell) {
				if errorCells++; errorCells == 1 {
					firstError = fmt.Sprintf("%s on line %d", cell, s.line)
				}
			}
		}
		endsInTotal = firstWord != "" && totalName().MatchString(firstWord)
		if endsInTotal {
			totals++
		}
	}
	if errorCells > 0 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("a spreadsheet's error cells count as missing: %d of them, from %s", errorCells, firstError))
	}
	if endsInTotal && totals == 1 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("line %d is read as data: if it sums up the other rows, remove it", s.line))
	}
	if s.err == nil && len(t.lines) == 0 {
		return fault.Input("the file has a header but no rows; add rows of numbers")
	}
	t.tallies, t.habits = t.tallies[:least], t.habits[:least]
	return s.err
}

// sepLine matches the first line by which Excel is told the separator.
var sepLine = regexp.MustCompile(`^(?i)"?sep=([,;|\t ])"?[,;\t]*(\r\n|\r|\n)`)

// newScanner chooses the separator that reveals the most numbers in the first
// records. Commas lose a tie, since they may be decimal marks.
func newScanner(content string) scanner {
	if m := sepLine.FindStringSubmatch(content); m != nil {
		return scanner{rest: content[len(m[0]):], sep: m[1][0], breaks: 1}
	}
	best, bestScore := scanner{rest: content, sep: ','}, -1
	for _, sep := range []byte("\t;,| ") {
		s := scanner{rest: content, sep: sep}
		records, _ := preview(s)
		if usualWidth(records, func(cells []string) int { return len(cells) }) < 2 {
			continue
		}
		score := 0
		for _, r := range records {
			score += int(count(r.cells).numbers())
		}
		// Spaces also occur inside cells, so they separate only where nothing else reveals a number.
		if sep == ' ' && (bestScore > 0 || !spacesSeparate(records, bestScore == 0)) {
			continue
		}
		if score > bestScore {
			best, bestScore = s, score
		}
	}
	return best
}

// spacesSeparate reports whether records that were split at spaces make a table. Bare numbers do, unless another
// separator is a rival. Rows with words must line up, and have a header as wide or two numbers each.
func spacesSeparate(records []record, rival bool) bool {
	last := records[len(records)-1].cells
	kinds := count(last)
	if kinds[word] == 0 && !rival {
		return true
	}
	asWide := func(r record) bool { return len(r.cells) == len(last) }
	first := slices.IndexFunc(records, asWide)
	if slices.ContainsFunc(records[first:], func(r record) bool { return !asWide(r) }) || 2*first > len(records) {
		return false
	}
	return first == 0 || kinds.numbers() >= 2
}

type record struct {
	cells []string
	line  int
}

// preview returns the first records, from which the layout is judged.
func preview(s scanner) (records []record, err error) {
	const maxRecords, maxCells = 100, 2 * limit.TableColumns
	for cells := 0; len(records) < maxRecords && cells < maxCells && s.next(); cells += len(s.cells) {
		records = append(records, record{slices.Clone(s.cells), s.line})
	}
	return records, s.err
}

// usualWidth returns the commonest width of the records that hold numbers, or
// of all if none does. The wider wins a tie.
func usualWidth(records []record, width func([]string) int) int {
	votes, best := map[int]int{}, 0
	for _, r := range records {
		w := width(r.cells)
		if votes[w]++; slices.ContainsFunc(r.cells, func(c string) bool { return kindOf(c).numeric() }) {
			votes[w] += len(records)
		}
		if votes[w] > votes[best] || votes[w] == votes[best] && w > best {
			best = w
		}
	}
	return best
}

func count(cells []string) (c tally) {
	for _, cell := range cells {
		c[kindOf(cell)]++
	}
	return c
}
