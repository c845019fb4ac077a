// Package xlsx turns a sheet of an Excel workbook into CSV, with the values that it stores and not those that it shows.
package xlsx

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Magic begins every workbook, as it does every zip archive.
const Magic = "PK\x03\x04"

// Sheet is one sheet of a workbook.
type Sheet struct {
	// CSV has row n on line n, without any empty columns at the left. Truth values are TRUE and FALSE, dates are as in
	// ISO 8601, a formula is its saved result, and merged cells have their value in each row.
	CSV             string
	Notes, Warnings []string
	// Fractions marks the columns of CSV that store a fraction as a number. In the others, 1.234 is text that someone typed.
	Fractions map[int]bool
}

// Decode reads the named sheet or, given "", the first visible one with data. The caller adds the file's name to errors.
func Decode(data []byte, name string) (sheet Sheet, err error) {
	book, err := open(data)
	if err != nil {
		return sheet, err
	}
	g, err := book.choose(name)
	if err != nil {
		return sheet, err
	}
	if name == "" && len(book.sheets) > 1 {
		sheet.Notes = []string{fmt.Sprintf("Read the sheet %q, of %s.", g.name, text.Listed(book.names()))}
	}
	if g.uncalculated {
		sheet.Warnings = []string{
			"the workbook has formulas that were never calculated, which count as missing: open it in a spreadsheet, recalculate and save it",
		}
	}
	sheet.Fractions = map[int]bool{}
	for column := range g.fractions {
		sheet.Fractions[column-g.left] = true
	}
	if len(g.rows) > 0 {
		sheet.CSV = g.csv()
	}
	return sheet, nil
}

// choose reads the named sheet. By default it passes over empty and hidden sheets, and over a cover without numbers.
func (w *workbook) choose(name string) (*grid, error) {
	names := w.names()
	if name != "" {
		like := func(s string) bool { return strings.EqualFold(strings.TrimSpace(s), strings.TrimSpace(name)) }
		i := slices.IndexFunc(names, like)
		if i < 0 {
			return nil, fault.Input("the workbook has no sheet %q; choose from %s", name, text.Listed(names))
		}
		return w.read(w.sheets[i])
	}
	best, read := new(grid), map[string]bool{}
	for _, sheet := range w.sheets {
		if sheet.hidden || read[sheet.part] {
			continue
		}
		read[sheet.part] = true
		g, err := w.read(sheet)
		if err != nil {
			return nil, err
		}
		if g.numericRows >= 2 {
			return g, nil
		}
		if len(g.rows) > len(best.rows) {
			best = g
		}
	}
	if len(best.rows) == 0 {
		return nil, fault.Input("no visible sheet of the workbook has data; its sheets are %s", text.Listed(names))
	}
	return best, nil
}
