package tables

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/train/job"
)

// describe says what was read from a table, and warns of what may have been misread.
func (s reader) describe(c selection, r job.Reading) {
	note := fmt.Sprintf("Read %d rows of %s", r.Rows, namesOf(c.fit))
	if c.given != nil {
		note += ", given " + namesOf(c.given)
	}
	note += "."
	switch {
	case r.DroppedRows > 0 && c.label != nil:
		note += fmt.Sprintf(" Dropped %d with no label or nothing to fit.", r.DroppedRows)
	case r.DroppedRows > 0:
		note += fmt.Sprintf(" Dropped %d with nothing to fit.", r.DroppedRows)
	}
	s.Log.Info(note + c.skippedNote())
	used := slices.Concat(c.fit, c.given)
	var gaps []string
	for _, f := range used {
		if n := f.Missing(); n > 0 {
			gaps = append(gaps, fmt.Sprintf("%s %d", f.Name, n))
		}
	}
	if gaps != nil {
		s.Log.Info(fmt.Sprintf("Missing cells: %s. Their rows are kept.", text.Listed(gaps)))
	}
	const mostNotes = 20
	var notes []string
	for _, f := range slices.Concat(used, c.label) {
		s.describeMerges(f)
		notes = append(notes, f.Notes...)
	}
	if len(notes) > mostNotes {
		notes = append(notes[:mostNotes], fmt.Sprintf("There are %d more such columns.", len(notes)-mostNotes))
	}
	for _, note := range notes {
		s.Log.Info(note)
	}
	s.warnOfCodes(used)
}

func namesOf(columns []table.Found) string {
	var names []string
	for _, f := range columns {
		names = append(names, f.Name)
	}
	return text.Listed(names)
}

// skippedNote has a sentence for each reason to skip a column, with a space before it.
func (c selection) skippedNote() (note string) {
	for _, reason := range []struct {
		content table.Content
		words   string
	}{
		{table.RowNumbers, "row numbers or identifiers: %s (--columns can name them)"},
		{table.Names, "names or free text: %s"},
		{table.Dates, "dates or times: %s"},
		{table.Mixed, "numbers mixed with text: %s (--missing can name the text)"},
		{table.Nothing, "empty: %s"},
		{constant, "constant: %s"},
		{table.Categories, "categories or truth values: %s (--all-columns or --columns fits them)"},
	} {
		var names []string
		for _, skipped := range c.skipped {
			if skipped.content == reason.content {
				names = append(names, skipped.name)
			}
		}
		if names != nil {
			note += " Skipped as " + fmt.Sprintf(reason.words, text.Listed(names)) + "."
		}
	}
	return note
}

// describeMerges names the spellings that became one. Short codes such as Aa and aa may well differ, so they get a warning.
func (s reader) describeMerges(f table.Found) {
	var merges []string
	say := s.Log.Info
	for _, m := range f.Merged {
		merges = append(merges, fmt.Sprintf("%q as %q", m.From, m.To))
		if utf8.RuneCountInString(m.From) <= 2 && !f.Truth {
			say = s.Log.Warn
		}
	}
	switch {
	case merges == nil:
	case f.Truth:
		say(fmt.Sprintf("In %s, read %s.", f.Name, text.Listed(merges)))
	default:
		say(fmt.Sprintf("In %s, read %s. If they differ, give --keep-case.", f.Name, text.Listed(merges)))
	}
}

// warnOfCodes warns of numbers that seem to stand for gaps or for dates.
func (s reader) warnOfCodes(columns []table.Found) {
	holders := map[float64][]table.Found{}
	for _, f := range columns {
		for _, v := range f.Sentinels() {
			holders[v] = append(holders[v], f)
		}
		if f.SeemsDates() {
			s.Log.Warn(fmt.Sprintf("%s seems to hold dates, but is read as plain numbers: "+
				"turn them into days since the first, or leave it out with --columns", f.Name))
		}
	}
	for _, v := range slices.Sorted(maps.Keys(holders)) {
		value := strconv.FormatFloat(v, 'g', 17, 64)
		if short := strconv.FormatFloat(v, 'f', -1, 64); len(short) < len(value) {
			value = short
		}
		s.Log.Warn(fmt.Sprintf("%s stands apart from the other values of %s, and is read as a value: "+
			"if it marks a gap, give --missing %s",
			value, namesOf(holders[v]), value))
	}
}
