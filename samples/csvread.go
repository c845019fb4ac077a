package samples

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// sampleTable is a table's numbers, with the role of each column.
type sampleTable struct {
	*table.Matrix
	line                func(row int) int
	set, sample, weight int // -1 if absent
	coordinates         []int
}

// readCSV reads a table as its record says, if it has one that matches. Otherwise the cells must speak for themselves.
func readCSV(path string, data []byte) (*File, error) {
	t, err := table.Decode(path, data)
	if err != nil {
		return nil, err
	}
	r, note, err := recordBeside(path)
	if err != nil {
		return nil, err
	}
	if r != nil {
		if f, err := decodeCSV(path, t, r.plan(t)); err == nil && f.attach(r, f.fingerprint()) {
			return f, nil
		}
		note = mismatch(path)
	}
	p := findWords(t).plan()
	f, err := decodeCSV(path, t, p)
	if err != nil {
		return nil, err
	}
	if f.Notes = append(f.Notes, p.notes(path)...); note != "" {
		f.Notes = append(f.Notes, note)
	}
	return f, nil
}

func decodeCSV(path string, t *table.Table, p plan) (*File, error) {
	m, err := p.matrix(path, t)
	if err != nil {
		return nil, err
	}
	f := &File{Notes: slices.Concat(t.Notes, t.Warnings)}
	for _, name := range m.Skipped {
		if Reserved(name) {
			return nil, fault.Input("%s: column %q does not hold numbers; fill it in or remove it", path, name)
		}
	}
	if len(m.Skipped) > 0 {
		f.Notes = append(f.Notes, fmt.Sprintf("%s: skipped the text, empty or index columns %.40q", path, m.Skipped))
	}
	f.Unread = unread(t, m.Skipped)
	s, err := assignRoles(t, m)
	if err == nil {
		err = s.fill(f, path, p)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

// unread says why the first few of some skipped columns are no categories, if a table's would be refused too.
func unread(t *table.Table, skipped []string) (why map[string]string) {
	if len(skipped) == 0 {
		return nil
	}
	columns, _ := t.Columns(skipped[:min(len(skipped), 32)]) // A table too large for that gets no reasons.
	why = map[string]string{}
	for _, c := range columns {
		if c.Unusable != nil {
			why[c.Name] = c.Unusable.Error()
		}
	}
	return why
}

func assignRoles(t *table.Table, m *table.Matrix) (*sampleTable, error) {
	if m.Dropped > 0 {
		return nil, fault.Input("line %d has a missing value; fill it in, or remove its whole set", t.Line(firstDropped(m)))
	}
	find := func(name string) int {
		return slices.IndexFunc(m.Names, func(column string) bool { return role(column) == name })
	}
	s := &sampleTable{Matrix: m, line: t.Line, set: find(setName), sample: find(sampleName), weight: find(weightName)}
	for j, name := range m.Names {
		if !Reserved(name) {
			s.coordinates = append(s.coordinates, j)
		} else if j != s.set && j != s.sample && j != s.weight {
			return nil, fault.Input("two columns have names like %q; rename one", name)
		}
	}
	if len(s.coordinates) == 0 {
		return nil, fault.Input("there are no coordinates; add columns of numbers such as x0 and x1")
	}
	return s, nil
}

// at returns a cell, or 0 in an absent column.
func (s *sampleTable) at(row, column int) float64 {
	if column < 0 {
		return 0
	}
	return s.Data[row*len(s.Names)+column]
}

// sortRows orders s.Rows by set and sample, after checking those indices.
func (s *sampleTable) sortRows() error {
	const maxIndex = min(1<<53, math.MaxInt/2)
	for row := range s.Rows {
		for _, j := range []int{s.set, s.sample} {
			if v := s.at(row, j); v < 0 || v > maxIndex || v != math.Trunc(v) {
				return fault.Input("line %d: %s is %v; use a whole number from 0", s.line(row), s.Names[j], v)
			}
		}
	}
	compare := func(a, b int) int {
		return cmp.Or(cmp.Compare(s.at(a, s.set), s.at(b, s.set)), cmp.Compare(s.at(a, s.sample), s.at(b, s.sample)))
	}
	slices.SortFunc(s.Rows, func(a, b int) int { return cmp.Or(compare(a, b), a-b) })
	for i := 1; s.sample >= 0 && i < len(s.Rows); i++ {
		if a, b := s.Rows[i-1], s.Rows[i]; compare(a, b) == 0 {
			return fault.Input("line %d repeats sample %.0f of set %.0f from line %d; remove or renumber one", s.line(b), s.at(b, s.sample), s.at(b, s.set), s.line(a))
		}
	}
	return nil
}

// fill groups the rows into equal sets, and copies them to f.
func (s *sampleTable) fill(f *File, path string, p plan) error {
	if err := s.sortRows(); err != nil {
		return err
	}
	setOf := func(i int) int { return int(s.at(s.Rows[i], s.set)) }
	f.FirstSet, f.Dim, f.Weighted = setOf(0), len(s.coordinates), s.weight >= 0
	for start, end := 0, 0; start < len(s.Rows); start = end {
		for end < len(s.Rows) && setOf(end) == setOf(start) {
			end++
		}
		if f.N = cmp.Or(f.N, end); end-start != f.N {
			return fault.Input("line %d: set %d has %d samples, but set %d has %d; keep only whole sets", s.line(s.Rows[start]), setOf(start), end-start, f.FirstSet, f.N)
		}
		f.Sets++
	}
	if last := setOf(len(s.Rows) - 1); last != f.FirstSet+f.Sets-1 {
		f.Notes = append(f.Notes, fmt.Sprintf("%s: only %d of the sets from %d to %d are present", path, f.Sets, f.FirstSet, last))
	}
	for _, j := range s.coordinates {
		f.Columns = append(f.Columns, s.Names[j])
	}
	if slices.Equal(f.Columns, table.DefaultNames(f.Dim)) {
		f.Columns = nil
	}
	if p.wide || p.guess && !s.looksNarrow() {
		f.Values = make([]float64, 0, len(s.Rows)*f.Dim)
		for _, j := range s.coordinates {
			f.Kinds = append(f.Kinds, p.kinds[s.Names[j]])
		}
	}
	f.X = make([]float32, 0, len(s.Rows)*f.Dim)
	if f.Weighted {
		f.LogWeights = make([]float64, len(s.Rows))
	}
	for i, row := range s.Rows {
		label := [2]float64{s.at(row, s.set), s.at(row, s.sample)}
		if s.sample < 0 {
			label[1] = float64(i % f.N)
		}
		f.setLabel(i, label)
		for _, j := range s.coordinates {
			v := float32(s.at(row, j))
			if f.Kinds != nil {
				f.Values = append(f.Values, s.at(row, j))
			} else if !finite(v) {
				return fault.Input("line %d: %v is too large for float32; rescale column %.40q", s.line(row), s.at(row, j), s.Names[j])
			}
			f.X = append(f.X, v)
		}
		if f.Weighted {
			f.LogWeights[i] = s.at(row, s.weight)
		}
	}
	return nil
}
