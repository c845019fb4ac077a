// Package xlsx turns a sheet of an Excel workbook into CSV, with the values that it stores and not those that it shows.
package xlsx

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// Magic begins every workbook, as it does every zip archive.
const Magic = "PK\x03\x04"

// Sheet is one sheet of a workbook.
type Sheet struct {
	// CSV has row n on line n, without any empty columns at the left. Truth values are TRUE and FALSE, dates are as in
	// ISO 8601, a formula is its saved result, and an error is NA.
	CSV             string
	Notes, Warnings []string
}

// Decode reads the named sheet or, given "", the first visible one with data. The caller adds the file's name to errors.
func Decode(data []byte, name string) (sheet Sheet, err error) {
	if err := checkArchive(data); err != nil {
		return sheet, err
	}
	defer func() {
		if cause := recover(); cause != nil { // excelize trusts the indices in a file
			err = damaged(cause)
		}
	}()
	// With both limits the same, excelize writes no temporary files, and there is nothing to close.
	options := excelize.Options{UnzipSizeLimit: int64(limit.FileBytes), UnzipXMLSizeLimit: int64(limit.FileBytes)}
	file, err := excelize.OpenReader(bytes.NewReader(data), options)
	if err != nil {
		return sheet, damaged(err)
	}
	if err := checkSheets(file); err != nil {
		return sheet, damaged(err)
	}
	book := newWorkbook(file)
	g, err := book.choose(name)
	if err != nil {
		return sheet, err
	}
	if names := file.GetSheetList(); name == "" && len(names) > 1 {
		sheet.Notes = []string{fmt.Sprintf("Read the sheet %q, of %s.", g.name, text.Listed(names))}
	}
	if g.errors > 0 {
		sheet.Warnings = []string{fmt.Sprintf("the sheet's error cells count as missing: %d of them, from %s", g.errors, g.firstError)}
	}
	if book.uncalculated {
		sheet.Warnings = append(sheet.Warnings,
			"the workbook has formulas with no saved result, which count as missing: open it in a spreadsheet and save it")
	}
	sheet.CSV = g.csv()
	return sheet, nil
}

func damaged(cause any) error {
	return fault.Input("the workbook is damaged (%.100s); save it again, or as CSV", fmt.Sprint(cause))
}

// checkArchive refuses what is no workbook, or too large unpacked. Package zip holds each part to its declared size.
func checkArchive(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return fault.Input("the file is a damaged zip archive or workbook; save it again, as .xlsx or CSV")
	}
	// These parts are parsed whole, into many times their size. Sheets are streamed.
	parsed := map[string]uint64{"sharedstrings.xml": 64 << 20, "styles.xml": 16 << 20, "workbook.xml": 16 << 20}
	room, isWorkbook := uint64(limit.FileBytes), false
	for _, part := range archive.File {
		base := strings.ToLower(path.Base(strings.ReplaceAll(part.Name, `\`, "/")))
		if most, ok := parsed[base]; part.UncompressedSize64 > room || ok && part.UncompressedSize64 > most {
			return memory.Exceeded("unpacked, the workbook is above the limit of %d MB (64 of text, 16 of styles); save the sheet as CSV",
				limit.FileBytes>>20)
		}
		room -= part.UncompressedSize64
		isWorkbook = isWorkbook || base == "workbook.xml"
	}
	if !isWorkbook {
		return fault.Input("the file is a zip archive, such as .npz, .ods or .xlsb, but no .xlsx workbook; save the table as .xlsx or CSV")
	}
	return nil
}

// checkSheets returns the first mistake in a sheet's XML. excelize would end the sheet there without a word.
func checkSheets(file *excelize.File) (mistake error) {
	file.Pkg.Range(func(name, content any) bool {
		if !strings.Contains(strings.ToLower(fmt.Sprint(name)), "worksheets/") {
			return true
		}
		part, _ := content.([]byte)
		decoder := xml.NewDecoder(bytes.NewReader(part))
		decoder.CharsetReader = file.CharsetReader
		for mistake == nil {
			_, mistake = decoder.Token()
		}
		if errors.Is(mistake, io.EOF) {
			mistake = nil
		}
		return mistake == nil
	})
	return mistake
}

// choose reads the named sheet. By default it passes over empty and hidden sheets, and over a cover without numbers.
func (w *workbook) choose(name string) (*grid, error) {
	names := w.file.GetSheetList()
	if name != "" {
		like := func(s string) bool { return strings.EqualFold(strings.TrimSpace(s), strings.TrimSpace(name)) }
		i := slices.IndexFunc(names, like)
		if i < 0 {
			return nil, fault.Input("the workbook has no sheet %q; choose from %s", name, text.Listed(names))
		}
		return w.read(names[i])
	}
	best := new(grid)
	for _, name := range names {
		if visible, _ := w.file.GetSheetVisible(name); !visible {
			continue
		}
		g, err := w.read(name)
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
