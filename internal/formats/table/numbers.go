package table

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// Matrix is the complete rows of some columns. Every value is finite.
type Matrix struct {
	Names   []string  // as the table spells them
	Data    []float64 // row-major
	Rows    []int     // indices of the table's rows that were kept
	Dropped int       // rows with a missing cell in a chosen column
	Skipped []string  // text, empty and index columns, when none were named
}

// Numbers converts the named columns, in which true and false, or yes and no, count as 1 and 0.
// Given nil, it converts every column that is at least half numbers, except an
// unnamed first one. A cell that is neither missing nor plainly a finite number
// is an error, and so is a result without rows.
func (t *Table) Numbers(columns []string) (*Matrix, error) {
	m := new(Matrix)
	chosen, err := t.choose(columns, m)
	if err = cmp.Or(err, t.legible(m.Names)); err != nil {
		return nil, err
	}
	if err := t.checkSize(len(chosen)); err != nil {
		return nil, err
	}
	m.Data, m.Rows = make([]float64, 0, t.Len()*len(chosen)), make([]int, 0, t.Len())
	marks := t.decimalMarks(chosen)
	gap := 0 // the last column seen to lack a value
	for row, cells := range t.rows() {
		start, complete := len(m.Data), true
		for i, j := range chosen {
			v, err := t.value(row, j, cells, marks[i], len(columns) > 0)
			if err != nil {
				return nil, err
			}
			if math.IsNaN(v) {
				complete, gap = false, j
			}
			m.Data = append(m.Data, v)
		}
		if complete {
			m.Rows = append(m.Rows, row)
		} else {
			m.Data, m.Dropped = m.Data[:start], m.Dropped+1
		}
	}
	if len(m.Rows) == 0 {
		return nil, fault.Input("%s: every row lacks a value, as line %d does in column %.40q; fill them in or leave the column out", t.path, t.Line(t.Len()-1), t.Names[gap])
	}
	return m, nil
}

func (t *Table) checkSize(columns int) error {
	if t.Len() > limit.FileNumbers/max(columns, 1) {
		return memory.Exceeded("%s: %d rows of %d columns are above the limit of %d numbers; use fewer",
			t.path, t.Len(), columns, limit.FileNumbers)
	}
	return nil
}

// value returns the finite number in column j of a row, or NaN if it is missing.
func (t *Table) value(row, j int, cells []string, m marks, booleans bool) (float64, error) {
	var v float64
	var problem string
	cell := cellAt(cells, j)
	if t.array != nil {
		v = t.array[row*len(t.Names)+j]
	} else {
		v, problem = number(cell, m, booleans)
	}
	if math.IsInf(v, 0) {
		cell, problem = cmp.Or(cell, strconv.FormatFloat(v, 'g', -1, 64)), "is not finite; correct it or remove the row"
	}
	if problem == "" {
		return v, nil
	}
	err := fault.Input("%s: line %d, column %.40q: %.40q %s", t.path, t.Line(row), t.Names[j], cell, problem)
	if kindOf(cell) == word && !totalName().MatchString(cell) {
		err = StrayWord{err, cell}
	}
	return 0, err
}

// StrayWord is the error for text in a column of numbers.
type StrayWord struct {
	error
	Word string
}

func (e StrayWord) Unwrap() error { return e.error }

// cellAt allows for a row that stops short.
func cellAt(cells []string, j int) string {
	if j < len(cells) {
		return cells[j]
	}
	return ""
}

// choose returns the columns to convert, and sets m.Names and m.Skipped.
func (t *Table) choose(columns []string, m *Matrix) (chosen []int, err error) {
	for _, name := range columns {
		j, err := t.find(name)
		if err != nil {
			return nil, err
		}
		chosen, m.Names = append(chosen, j), append(m.Names, t.Names[j])
	}
	if len(chosen) > 0 {
		return chosen, nil
	}
	for j, name := range t.Names {
		if t.array != nil || t.tallies[j].numeric() && (j > 0 || !t.indexed) {
			chosen, m.Names = append(chosen, j), append(m.Names, name)
		} else {
			m.Skipped = append(m.Skipped, name)
		}
	}
	if len(chosen) == 0 {
		return nil, fault.Input("%s has no column of numbers among %s; give a table of plain numbers", t.path, t.listNames())
	}
	return chosen, nil
}

// number returns a cell's value, NaN if it is missing, or what is wrong with it.
func number(cell string, m marks, booleans bool) (v float64, problem string) {
	v, k, n := parseNotation(cell)
	switch {
	case k == missing:
		return math.NaN(), ""
	case k == word && booleans && IsTruth(cell):
		return truthWords[strings.ToLower(cell)], ""
	case k == word && totalName().MatchString(cell):
		return 0, "is not a number; remove the rows of totals"
	case k == word:
		return 0, "is not a number; correct it, or write NA if it is missing"
	case n.unit != m.unit && (n.unit != 0 || m.unit == '%' && v != 0):
		return 0, fmt.Sprintf("is not in %c, as other cells of the column are; write them all in one unit", m.unit)
	case k == pointOrMark && m.point == unknown, k == commaOrMark && m.comma == unknown:
		return 0, "may be a decimal or thousands; save the numbers with decimal points and no thousands separators, " +
			"or name the decimal mark to train-flow with --decimal point or --decimal comma"
	case k == pointOrMark && m.point == thousands, k == commaOrMark && m.comma == thousands:
		return math.Round(1000 * v), ""
	}
	return v, ""
}

var truthWords = map[string]float64{"true": 1, "false": 0, "yes": 1, "no": 0, "t": 1, "f": 0, "y": 1, "n": 0}

// IsTruth reports whether a cell spells true or false, as yes, No and T do.
func IsTruth(cell string) bool {
	_, ok := truthWords[strings.ToLower(cell)]
	return ok
}
