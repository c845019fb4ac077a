package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/samples"
	"github.com/sriw-flow/sriw/train"
)

func (s *session) trainTable(path string, data []byte, options train.Options, summary facts) (*checkpoints.Flow, error) {
	t, err := table.Decode(path, data)
	if err = cmp.Or(err, s.inapplicable("a table", "labels", "size")); err != nil {
		return nil, err
	}
	m, names, err := s.readTrainingTable(path, t)
	if err != nil {
		return nil, err
	}
	labels, err := s.labels(names)
	if err != nil {
		return nil, err
	}
	summary["rows"], summary["dropped_rows"], summary["skipped_columns"] = len(m.Rows), m.Dropped, append([]string{}, m.Skipped...)
	return train.Flow(s.ctx(), train.Table{Columns: m.Names, Data: m.Data, Labels: labels}, train.FlowOptions{Options: options, Path: flow.Path(s.String("path"))})
}

// columnsFlag splits --columns at its commas, except within a name that the table has.
func (s *session) columnsFlag(t *table.Table) (names []string) {
	if !s.IsSet("columns") {
		return nil
	}
	for parts := strings.Split(s.String("columns"), ","); len(parts) > 0; {
		n := len(parts)
		for ; n > 1; n-- {
			if _, ok := t.Index(strings.Join(parts[:n], ",")); ok {
				break
			}
		}
		names, parts = append(names, strings.TrimSpace(strings.Join(parts[:n], ","))), parts[n:]
	}
	return names
}

// labelledNumbers returns the complete rows of the columns to fit, and their labels if there is --label.
func (s *session) labelledNumbers(t *table.Table) (m *table.Matrix, labels []string, err error) {
	if m, err = t.Numbers(s.columnsFlag(t)); err != nil || !s.IsSet("label") {
		return m, nil, err
	}
	cells, err := t.Strings(s.String("label"))
	if err != nil {
		return nil, nil, err
	}
	column, _ := t.Index(s.String("label"))
	isLabel := func(name string) bool { return name == t.Names[column] }
	m.Skipped = slices.DeleteFunc(m.Skipped, isLabel)
	m.Keep(func(row int) bool { return cells[row] != "" }, func(j int) bool { return !isLabel(m.Names[j]) })
	for _, row := range m.Rows {
		labels = append(labels, cells[row])
	}
	return m, labels, nil
}

// readTrainingTable is labelledNumbers without constant columns. It says what it left out.
func (s *session) readTrainingTable(path string, t *table.Table) (*table.Matrix, []string, error) {
	m, labels, err := s.labelledNumbers(t)
	if err != nil {
		return nil, nil, err
	}
	constant := m.DropConstant()
	if len(m.Names) == 0 {
		return nil, nil, fault.Input("%s: no column varies over its %d complete rows, so there is nothing to fit", path, len(m.Rows))
	}
	if i := slices.IndexFunc(m.Names, samples.Reserved); i >= 0 {
		return nil, nil, fault.Input("%s: files of samples use the name %q themselves: rename that column, or leave it out with --columns", path, m.Names[i])
	}
	note := fmt.Sprintf("Read %d rows of %s.", len(m.Rows), listed(m.Names))
	if m.Dropped > 0 {
		note += fmt.Sprintf(" Dropped %d with missing cells.", m.Dropped)
	}
	if len(m.Skipped) > 0 {
		note += fmt.Sprintf(" Skipped as text or an index: %s.", listed(m.Skipped))
	}
	if constant != nil {
		note += fmt.Sprintf(" Skipped as constant: %s.", listed(constant))
	}
	s.notef("%s", note)
	m.Skipped = append(m.Skipped, constant...)
	return m, labels, nil
}

// listed joins names, and cuts a long list short.
func listed(names []string) string {
	const most = 20
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", listed(names[:most]), len(names)-most)
	}
	return printable(strings.Join(names, ", "))
}
