package samples

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// planned reports whether a column has levels or gaps, which the plan reads itself.
func (p plan) planned(name string) bool {
	_, ok := p.kinds[name]
	return ok
}

// others returns the numbers of the columns that are not planned.
func (p plan) others(t *table.Table) (*table.Matrix, error) {
	all, err := t.Numbers(nil)
	if len(p.kinds) == 0 || err == nil && all.Dropped == 0 {
		return all, err
	}
	if err != nil { // Some levels may look like numbers, or every row may have a gap.
		all = &table.Matrix{Names: t.Names}
	}
	m := new(table.Matrix)
	if names := slices.DeleteFunc(slices.Clone(all.Names), p.planned); len(names) == 0 {
		for row := range t.Len() {
			m.Rows = append(m.Rows, row)
		}
	} else if m, err = t.Numbers(names); err != nil {
		return nil, err
	}
	m.Skipped = all.Skipped
	return m, nil
}

// matrix returns a table's numbers, with NaN for a missing one, and the index of its level for each cell of a category.
func (p plan) matrix(path string, t *table.Table) (*table.Matrix, error) {
	numbers, err := p.others(t)
	if err != nil || len(p.kinds) == 0 || numbers.Dropped > 0 { // assignRoles names the line that was dropped.
		return numbers, err
	}
	m := &table.Matrix{Rows: numbers.Rows, Skipped: slices.DeleteFunc(numbers.Skipped, p.planned)}
	from := map[string]int{}
	for j, name := range numbers.Names {
		from[name] = j
	}
	for _, name := range t.Names {
		if _, ok := from[name]; ok || p.planned(name) {
			m.Names = append(m.Names, name)
		}
	}
	if err := memory.Range("the number of cells in "+path, len(m.Rows)*len(m.Names), 1, limit.FileNumbers); err != nil {
		return nil, err
	}
	m.Data = make([]float64, len(m.Rows)*len(m.Names))
	for j, name := range m.Names {
		if p.planned(name) {
			if err := p.put(path, t, m, j); err != nil {
				return nil, err
			}
			continue
		}
		source := from[name]
		for row := range m.Rows {
			m.Data[row*len(m.Names)+j] = numbers.Data[row*len(numbers.Names)+source]
		}
	}
	return m, nil
}

// put fills column j of m, which is planned.
func (p plan) put(path string, t *table.Table, m *table.Matrix, j int) error {
	if p.kinds[m.Names[j]].Levels != nil {
		return p.putLevels(path, t, m, j)
	}
	found, err := t.Columns(m.Names[j : j+1])
	if err != nil {
		return err
	}
	if found[0].Levels != nil {
		return fault.Input("%s: column %.40q holds text, but must hold numbers; correct it", path, m.Names[j])
	}
	for row, v := range found[0].Values {
		m.Data[row*len(m.Names)+j] = v
	}
	return found[0].Unusable
}

func (p plan) putLevels(path string, t *table.Table, m *table.Matrix, j int) error {
	name := m.Names[j]
	t.KeepLevels(name, p.kinds[name].Levels)
	cells, err := t.Strings(name)
	if err != nil {
		return err
	}
	known := map[string]int{}
	for row, cell := range cells {
		level, ok := known[cell]
		if !ok {
			level = p.kinds[name].Index(unescape(cell))
			known[cell] = level
		}
		if level < 0 {
			return fault.Input("%s: line %d, column %.40q: %.40q is none of its levels; correct it", path, t.Line(row), name, cell)
		}
		m.Data[row*len(m.Names)+j] = float64(level)
	}
	return nil
}
