package xlsx

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// grid is the rows of a sheet that are not empty.
type grid struct {
	name        string
	rows        []row
	left, right int // the columns in use are [left, right)
	numericRows int
	errors      int
	firstError  string
}

// row is the cells in columns [left, right), as CSV.
type row struct {
	number, left, right int
	text                string
}

func tooLarge(name string) error {
	return memory.Exceeded("the sheet %q is above the limit of %d cells or %d MB; delete any stray cells far from the table",
		name, limit.FileNumbers, limit.FileBytes>>20)
}

// read streams a sheet, whatever dimensions it declares.
func (w *workbook) read(name string) (*grid, error) {
	raw, err := w.file.Rows(name)
	if err != nil {
		return nil, damaged(err)
	}
	shown, err := w.file.Rows(name)
	if err != nil {
		return nil, damaged(err)
	}
	g := &grid{name: name, left: excelize.MaxColumns}
	for number := 1; raw.Next(); number++ {
		cells, err := w.cells(raw, shown)
		if err != nil {
			return nil, damaged(err)
		}
		w.cellsLeft -= len(cells) + 1
		for _, cell := range cells {
			w.bytesLeft -= len(cell)
		}
		if w.cellsLeft < 0 || w.bytesLeft < 0 {
			return nil, tooLarge(name)
		}
		g.add(number, cells)
		if len(g.rows)*(g.right-g.left) > limit.FileNumbers {
			return nil, tooLarge(name)
		}
	}
	if err := raw.Error(); err != nil {
		return nil, damaged(err)
	}
	return g, nil
}

// cells returns the current row of raw, and keeps shown in step with it.
func (w *workbook) cells(raw, shown *excelize.Rows) ([]string, error) {
	cells, err := raw.Columns(excelize.Options{RawCellValue: true})
	if err != nil || !w.readTwice {
		return cells, err
	}
	shown.Next()
	looks, err := shown.Columns(excelize.Options{})
	if err != nil {
		return nil, err
	}
	for j := range min(len(cells), len(looks)) {
		cells[j] = w.typed(cells[j], looks[j])
	}
	return cells, nil
}

// quote keeps a cell whole, and on one line.
var quote = strings.NewReplacer(`"`, `""`, "\r\n", " ", "\n", " ", "\r", " ")

func (g *grid) add(number int, cells []string) {
	left := slices.IndexFunc(cells, func(cell string) bool { return cell != "" })
	if left < 0 {
		return
	}
	if slices.ContainsFunc(cells[left:], func(cell string) bool { _, err := strconv.ParseFloat(cell, 64); return err == nil }) {
		g.numericRows++
	}
	for j, cell := range cells {
		switch {
		case isError(cell):
			if g.errors++; g.errors == 1 {
				place, _ := excelize.CoordinatesToCellName(j+1, number)
				g.firstError = fmt.Sprintf("%s in %s", cell, place)
			}
			cells[j] = "NA"
		case strings.ContainsAny(cell, ",\"\r\n"):
			cells[j] = `"` + quote.Replace(cell) + `"`
		}
	}
	g.rows = append(g.rows, row{number, left, len(cells), strings.Join(cells[left:], ",")})
	g.left, g.right = min(g.left, left), max(g.right, len(cells))
}

func (g *grid) csv() string {
	var out strings.Builder
	line := 1
	for _, r := range g.rows {
		out.WriteString(strings.Repeat("\n", r.number-line))
		out.WriteString(strings.Repeat(",", r.left-g.left))
		out.WriteString(r.text)
		out.WriteString(strings.Repeat(",", g.right-r.right))
		line = r.number
	}
	return out.String()
}
