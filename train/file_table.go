package train

import (
	"context"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/samples"
)

func (s Source) trainTable(ctx context.Context, data []byte, o Options) (f *checkpoints.Flow, r Reading, err error) {
	t, err := table.Decode(s.Data, data)
	if err != nil {
		return nil, r, err
	}
	if err := s.refuseGroup("images", "a table"); err != nil {
		return nil, r, err
	}
	m, names, err := s.readTable(t)
	if err != nil {
		return nil, r, err
	}
	labels, err := s.labels(names)
	if err != nil {
		return nil, r, err
	}
	r = Reading{Rows: len(m.Rows), DroppedRows: m.Dropped, SkippedColumns: append([]string{}, m.Skipped...)}
	f, err = Flow(ctx, Table{Columns: m.Names, Data: m.Data, Labels: labels}, FlowOptions{Options: o, Path: s.Path})
	return f, r, err
}

// labelledNumbers returns the complete rows of the columns to fit, and their labels if there is a column of them.
func (s Source) labelledNumbers(t *table.Table) (m *table.Matrix, labels []string, err error) {
	if m, err = t.Numbers(t.SplitNames(s.Columns)); err != nil || s.Label == "" {
		return m, nil, err
	}
	cells, err := t.Strings(s.Label)
	if err != nil {
		return nil, nil, err
	}
	column, _ := t.Index(s.Label)
	isLabel := func(name string) bool { return name == t.Names[column] }
	m.Skipped = slices.DeleteFunc(m.Skipped, isLabel)
	m.Keep(func(row int) bool { return cells[row] != "" }, func(j int) bool { return !isLabel(m.Names[j]) })
	for _, row := range m.Rows {
		labels = append(labels, cells[row])
	}
	return m, labels, nil
}

// readTable is labelledNumbers without constant columns. It says what it left out.
func (s Source) readTable(t *table.Table) (*table.Matrix, []string, error) {
	m, labels, err := s.labelledNumbers(t)
	if err != nil {
		return nil, nil, err
	}
	constant := m.DropConstant()
	if len(m.Names) == 0 {
		return nil, nil, fault.Input("%s: no column varies over its %d complete rows, so there is nothing to fit", s.Data, len(m.Rows))
	}
	if i := slices.IndexFunc(m.Names, samples.Reserved); i >= 0 {
		return nil, nil, fault.Input("%s: files of samples use the name %q themselves: rename that column, or leave it out with --columns", s.Data, m.Names[i])
	}
	note := fmt.Sprintf("Read %d rows of %s.", len(m.Rows), text.Listed(m.Names))
	if m.Dropped > 0 {
		note += fmt.Sprintf(" Dropped %d with missing cells.", m.Dropped)
	}
	if len(m.Skipped) > 0 {
		note += fmt.Sprintf(" Skipped as text or an index: %s.", text.Listed(m.Skipped))
	}
	if constant != nil {
		note += fmt.Sprintf(" Skipped as constant: %s.", text.Listed(constant))
	}
	s.Log.Info(note)
	m.Skipped = append(m.Skipped, constant...)
	return m, labels, nil
}
