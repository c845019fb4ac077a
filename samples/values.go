package samples

import (
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// label returns the set and the sample that the file gives to one of its rows.
func (f *File) label(row int) [2]float64 {
	if f.labels != nil {
		return f.labels[row]
	}
	return [2]float64{float64(f.FirstSet + row/f.N), float64(row % f.N)}
}

// setLabel records the next row's label. None is stored while they simply count up.
func (f *File) setLabel(row int, label [2]float64) {
	if f.labels == nil {
		if label == f.label(row) {
			return
		}
		earlier := make([][2]float64, row)
		for i := range earlier {
			earlier[i] = f.label(i)
		}
		f.labels = earlier
	}
	f.labels = append(f.labels, label)
}

// Match returns columns of a table of values, each ordered as f's samples are,
// by the table's columns set and sample. Every sample needs exactly one row.
// The list names columns between commas. Without one it takes all that hold numbers or truth values, except
// copies of f's own, and names those that it skipped. Any notes on the table are added to f's.
func (f *File) Match(path, list string) (names []string, values [][]float64, skipped []string, err error) {
	t, err := table.Read(path)
	if err != nil {
		return nil, nil, nil, err
	}
	f.Notes = slices.Concat(f.Notes, t.Notes, t.Warnings)
	columns := t.SplitNames(list)
	if columns == nil {
		if columns, skipped, err = f.valueColumns(path, t); err != nil {
			return nil, nil, nil, err
		}
	}
	keys := slices.DeleteFunc(slices.Clone(t.Names), func(name string) bool { return role(name) != setName && role(name) != sampleName })
	slices.SortFunc(keys, func(a, b string) int { return strings.Compare(role(b), role(a)) })
	if len(keys) != 2 || role(keys[0]) == role(keys[1]) || len(columns) == 0 {
		return nil, nil, nil, fault.Input("%s needs the columns set, sample and at least one of numbers, but has %.40q", path, t.Names[:min(len(t.Names), 20)])
	}
	m, err := t.Numbers(append(keys, columns...))
	if err != nil {
		return nil, nil, nil, err
	}
	if m.Dropped > 0 {
		return nil, nil, nil, fault.Input("%s: line %d lacks a value; leaving a sample out would bias the estimate, so fill it in", path, t.Line(firstDropped(m)))
	}
	if err := memory.Range("the number of samples times that of columns", f.Sets*f.N*len(columns), 1, limit.FileNumbers); err != nil {
		return nil, nil, nil, err
	}
	for range columns {
		values = append(values, slices.Repeat([]float64{math.NaN()}, f.Sets*f.N))
	}
	for i := range m.Rows {
		cells := m.Data[i*len(m.Names):][:len(m.Names)]
		row, known := sort.Find(f.Sets*f.N, func(row int) int {
			label := f.label(row)
			return slices.Compare(cells[:2], label[:])
		})
		if !known {
			return nil, nil, nil, fault.Input("%s: line %d is for sample %v of set %v, which the samples do not have; indices start at 0", path, t.Line(i), cells[1], cells[0])
		} else if !math.IsNaN(values[0][row]) {
			return nil, nil, nil, fault.Input("%s: line %d repeats sample %v of set %v; keep one row for each", path, t.Line(i), cells[1], cells[0])
		}
		for j, value := range cells[2:] {
			values[j][row] = value
		}
	}
	if row := slices.IndexFunc(values[0], math.IsNaN); row >= 0 {
		return nil, nil, nil, fault.Input("%s has no row for sample %v of set %v; every sample needs a value", path, f.label(row)[1], f.label(row)[0])
	}
	return m.Names[2:], values, skipped, nil
}

func (f *File) valueColumns(path string, t *table.Table) (columns, skipped []string, err error) {
	copies := (&record{Columns: f.Columns, Kinds: f.Kinds}).plan(t) // A copy of a category may mix numbers and words.
	numeric, err := t.Numbers(nil)
	if err != nil && len(copies.kinds) > 0 {
		numeric, err = copies.matrix(path, t)
	}
	if err != nil {
		return nil, nil, err
	}
	own := f.Names()
	for _, name := range t.Names {
		usable := slices.Contains(numeric.Names, name)
		if cells, err := t.Strings(name); !usable && err == nil {
			// A lone letter may start a column of grades or sexes, and No one of comments. Those need every cell to agree.
			usable = strings.EqualFold(cells[0], "true") || strings.EqualFold(cells[0], "false") ||
				!slices.ContainsFunc(cells, func(cell string) bool { return cell != "" && !table.IsTruth(cell) }) && table.IsTruth(cells[0])
		}
		if !usable {
			skipped = append(skipped, name)
		} else if !Reserved(name) && !slices.Contains(own, name) {
			columns = append(columns, name)
		}
	}
	if columns == nil { // The copies are all that there is to estimate.
		columns = slices.DeleteFunc(numeric.Names, func(name string) bool {
			return Reserved(name) || copies.kinds[name].Levels != nil
		})
	}
	return columns, skipped, nil
}

func firstDropped(m *table.Matrix) (row int) {
	for row < len(m.Rows) && m.Rows[row] == row {
		row++
	}
	return row
}
