package samples

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// matrix returns a table's numbers, with the index of its level for each cell of a category.
func (p plan) matrix(path string, t *table.Table) (*table.Matrix, error) {
	hasLevels := func(name string) bool { return p.kinds[name].Levels != nil }
	numbers, err := t.Numbers(nil)
	if len(p.kinds) == 0 {
		return numbers, err
	}
	if err != nil { // Some levels may look like numbers.
		if numbers, err = t.Numbers(slices.DeleteFunc(slices.Clone(t.Names), hasLevels)); err != nil {
			return nil, err
		}
	}
	if numbers.Dropped > 0 {
		return numbers, nil // assignRoles names the line.
	}
	m := &table.Matrix{Rows: numbers.Rows, Skipped: slices.DeleteFunc(numbers.Skipped, hasLevels)}
	from := map[string]int{}
	for j, name := range numbers.Names {
		from[name] = j
	}
	for _, name := range t.Names {
		if _, ok := from[name]; ok || hasLevels(name) {
			m.Names = append(m.Names, name)
		}
	}
	if err := memory.Range("the number of cells in "+path, len(m.Rows)*len(m.Names), 1, limit.FileNumbers); err != nil {
		return nil, err
	}
	m.Data = make([]float64, len(m.Rows)*len(m.Names))
	for j, name := range m.Names {
		if hasLevels(name) {
			if err := p.putLevels(path, t, m, j); err != nil {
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

// putLevels fills column j of m.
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
