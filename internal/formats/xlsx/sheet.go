package xlsx

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// sheetReader gathers the cells of a sheet, whatever dimensions it declares.
type sheetReader struct {
	*workbook
	grid *grid

	number, column int
	cells          []string // of the current row
	cell           cell

	merges []merge       // those yet to begin, from the top
	merged map[int]merge // the latest in each column

	zeros, results map[int]bool // the columns with a formula that stores 0, and with one that stores something else
	stale          map[int]bool // the columns whose formulas were never calculated
}

// merge is the first column of some merged cells. Their value is stored in the top row only.
type merge struct {
	column, top, bottom int
	value               string
}

// read reads a sheet. A writer that calculates nothing may store 0 for each formula, which shows only once a whole
// column has been seen, so such a sheet is read twice.
func (w *workbook) read(sheet tab) (*grid, error) {
	content, err := w.parts.read(sheet.part, limit.FileBytes)
	if err != nil {
		return nil, err
	}
	cells, bytes, stale := w.cellsLeft, w.bytesLeft, map[int]bool{}
	for {
		r := sheetReader{
			workbook: w, grid: &grid{name: sheet.name, left: mostColumns, fractions: map[int]bool{}}, merges: findMerges(content),
			merged: map[int]merge{}, zeros: map[int]bool{}, results: map[int]bool{}, stale: stale,
		}
		if err := walk(content, r.visit); err != nil || !w.recalculates || len(stale) > 0 {
			return r.grid, err
		}
		for column := range r.zeros {
			if !r.results[column] {
				stale[column] = true
			}
		}
		if len(stale) == 0 {
			return r.grid, nil
		}
		w.cellsLeft, w.bytesLeft = cells, bytes
	}
}

// findMerges looks ahead to the list of merged cells, which follows the rows.
func findMerges(content string) (merges []merge) {
	pattern := regexp.MustCompile(`mergeCell\s+ref=["'](\w+):(\w+)`)
	for _, m := range pattern.FindAllStringSubmatch(content[strings.LastIndex(content, "sheetData>")+1:], mostRows) {
		column, top := place(m[1])
		if _, bottom := place(m[2]); bottom > top && column >= 0 && column < mostColumns {
			merges = append(merges, merge{column: column, top: top, bottom: bottom})
		}
	}
	slices.SortFunc(merges, func(a, b merge) int { return a.top - b.top })
	return merges
}

func (r *sheetReader) visit(e element) error {
	switch isRow, isCell := e.name == "row" && e.parent == "sheetData", e.name == "c" && e.parent == "row"; {
	case isRow && e.opens:
		number, err := strconv.Atoi(e.get("r"))
		if err != nil {
			number = r.number + 1
		}
		if number <= r.number || number > mostRows {
			return damaged("its rows are out of order")
		}
		r.number, r.column, r.cells = number, -1, r.cells[:0]
	case isRow:
		return r.endRow()
	case isCell && e.opens:
		if r.column++; e.get("r") != "" {
			r.column, _ = place(e.get("r"))
		}
		if r.column < 0 || r.column >= mostColumns {
			return damaged("a cell lies outside the sheet")
		}
		r.cell = cell{kind: e.get("t"), style: e.get("s"), value: r.cell.value[:0]}
	case isCell:
		return r.endCell()
	case e.name == "f":
		r.cell.formula = true
	case e.name == "v" || e.isText():
		r.cell.value = append(r.cell.value, e.text...)
	}
	return nil
}

func (r *sheetReader) endCell() error {
	value, err := r.written(r.cell)
	if err != nil {
		return err
	}
	switch {
	case !r.cell.formula:
	case r.stale[r.column] || value == "" && r.cell.kind != "str": // A result may be empty text.
		value, r.grid.uncalculated = "", true
	case string(r.cell.value) == "0":
		r.zeros[r.column] = true
	default:
		r.results[r.column] = true
	}
	if r.cell.isNumber() && strings.Contains(value, ".") {
		r.grid.fractions[r.column] = true
	}
	return r.set(r.column, value)
}

// set counts a value against the limits before it is copied, since many cells may share one long text.
func (r *sheetReader) set(column int, value string) error {
	if value == "" {
		return nil
	}
	if len(value) > longestText {
		return fault.Input("row %d of the sheet %.40q has a longer text than a cell can hold; shorten or delete it", r.number, r.grid.name)
	}
	for ; len(r.cells) <= column; r.cellsLeft-- {
		r.cells = append(r.cells, "")
	}
	r.cells[column] = value
	if r.bytesLeft -= len(value); r.bytesLeft < 0 || r.cellsLeft < 0 {
		return r.grid.tooLarge()
	}
	return nil
}

// endRow repeats the values of merged cells in a row that has data of its own, and keeps it.
func (r *sheetReader) endRow() error {
	if len(r.cells) == 0 {
		return nil
	}
	for ; len(r.merges) > 0 && r.merges[0].top <= r.number; r.merges = r.merges[1:] {
		if m := r.merges[0]; m.top == r.number && m.column < len(r.cells) && r.cells[m.column] != "" {
			m.value = r.cells[m.column]
			r.merged[m.column] = m
		}
	}
	for column, m := range r.merged {
		if m.bottom < r.number {
			delete(r.merged, column)
		} else if err := r.set(column, m.value); err != nil {
			return err
		}
	}
	return r.grid.add(r.number, r.cells)
}
