package xlsx

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// grid is the rows of a sheet that are not empty.
type grid struct {
	name         string
	rows         []row
	left, right  int // the columns in use are [left, right)
	numericRows  int
	fractions    map[int]bool // the columns that store a number with a point
	uncalculated bool         // some formula has no saved result
}

// row is the cells in columns [left, right), as CSV.
type row struct {
	number, left, right int
	text                string
}

func (g *grid) tooLarge() error {
	return memory.Exceeded("the sheet %q is above the limit of %d cells or %d MB; delete any stray cells far from the table",
		g.name, limit.FileNumbers, limit.FileBytes>>20)
}

// quote keeps a cell whole, and on one line.
var quote = strings.NewReplacer(`"`, `""`, "\r\n", " ", "\n", " ", "\r", " ")

// add keeps a row that is not empty.
func (g *grid) add(number int, cells []string) error {
	left := slices.IndexFunc(cells, func(cell string) bool { return cell != "" })
	if slices.ContainsFunc(cells[left:], func(cell string) bool { _, err := strconv.ParseFloat(cell, 64); return err == nil }) {
		g.numericRows++
	}
	for j, cell := range cells {
		if strings.ContainsAny(cell, ",\"\r\n") {
			cells[j] = `"` + quote.Replace(cell) + `"`
		}
	}
	g.rows = append(g.rows, row{number, left, len(cells), strings.Join(cells[left:], ",")})
	g.left, g.right = min(g.left, left), max(g.right, len(cells))
	if len(g.rows) > limit.FileNumbers/(g.right-g.left) {
		return g.tooLarge()
	}
	return nil
}

func (g *grid) csv() string {
	var out strings.Builder
	line, size := 1, 0
	for _, r := range g.rows {
		size += len(r.text) + 1 + (g.right - g.left) - (r.right - r.left)
	}
	out.Grow(size + g.rows[len(g.rows)-1].number)
	for _, r := range g.rows {
		out.WriteString(strings.Repeat("\n", r.number-line))
		out.WriteString(strings.Repeat(",", r.left-g.left))
		out.WriteString(r.text)
		out.WriteString(strings.Repeat(",", g.right-r.right))
		line = r.number
	}
	return out.String()
}
