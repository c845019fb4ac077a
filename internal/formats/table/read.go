package table

import (
	"bytes"
	"fmt"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/formats/xlsx"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// Read reads the table in a file. The axes of an array after the first are
// flattened into columns.
func Read(path string) (*Table, error) {
	data, err := safefile.Read(path, limit.FileBytes)
	if err != nil {
		return nil, err
	}
	return Decode(path, data)
}

// Decode is Read for a file that is already in memory.
func Decode(path string, data []byte) (*Table, error) { return Options{}.Decode(path, data) }

// Options says what a file cannot say of itself.
type Options struct {
	// Missing lists more values that mark a missing cell, each as VALUE or COLUMN=VALUE.
	Missing []string `json:"missing,omitempty"`
	// Sheet names a workbook's sheet. The default is the first with data.
	Sheet string `json:"sheet,omitempty"`
	// KeepCase keeps apart the categories that differ only in case.
	KeepCase bool `json:"keep_case,omitempty"`
	// NotMissing lists marks of gaps, such as NA, that are categories, each as VALUE or COLUMN=VALUE.
	NotMissing []string `json:"not_missing,omitempty"`
	// Decimal names the decimal mark, point or comma, which settles 1.234 and 1,234. By default the file must show it.
	Decimal string `json:"decimal,omitempty"`
}

// Decode reads the table in the contents of a file.
func (o Options) Decode(path string, data []byte) (*Table, error) {
	t := &Table{path: path, exact: map[string]int{}, keepCase: o.KeepCase}
	if t.decimal = map[string]byte{"point": '.', ".": '.', "comma": ',', ",": ','}[o.Decimal]; t.decimal == 0 && o.Decimal != "" {
		return nil, fault.Input("--decimal must be point or comma, not %.40q", o.Decimal)
	}
	if err := t.load(data, o); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for j, name := range t.Names {
		if first, ok := t.exact[name]; ok {
			return nil, fault.Input("%s: columns %d and %d are both called %.40q; rename one", path, first+1, j+1, name)
		}
		t.exact[name] = j
	}
	t.setGaps(o.Missing)
	t.keepWords(o.NotMissing)
	return t, nil
}

func (t *Table) load(data []byte, o Options) error {
	switch {
	case bytes.HasPrefix(data, []byte(xlsx.Magic)):
		sheet, err := xlsx.Decode(data, o.Sheet)
		if err != nil {
			return err
		}
		t.Notes, t.Warnings, t.workbook, t.fractions = sheet.Notes, sheet.Warnings, true, sheet.Fractions
		return t.loadText(scanner{rest: sheet.CSV, sep: ','}, o.Missing)
	case o.Sheet != "":
		return fault.Input("the file is no .xlsx workbook, so it has no sheets; leave out --sheet")
	case bytes.HasPrefix(data, []byte(npy.Magic)):
		return t.loadArray(data)
	}
	content, err := text.DecodeLoosely(data)
	if err != nil {
		return err
	}
	return t.loadText(newScanner(content), o.Missing)
}

func (t *Table) loadArray(data []byte) error {
	a, err := npy.Decode(data)
	if err != nil {
		return err
	}
	if len(a.Shape) == 0 || len(a.Data) == 0 {
		return fault.Input("an array of shape %v has no rows of numbers; save one of shape [rows, columns]", a.Shape)
	}
	width := len(a.Data) / a.Shape[0]
	if a.Shape[0] > limit.TableRows || width > limit.TableColumns {
		return memory.Exceeded("the shape %v is above the limit of %d rows and %d columns; use a smaller array",
			a.Shape, limit.TableRows, limit.TableColumns)
	}
	t.Names, t.array = DefaultNames(width), a.Data
	return nil
}
