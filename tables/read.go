package tables

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/trainer"
	"github.com/sriw-flow/sriw/samples"
	"github.com/sriw-flow/sriw/tables/rules"
	"github.com/sriw-flow/sriw/train/job"
)

// selection is a table's columns, by the part that each plays.
type selection struct {
	fit, given []table.Found
	label      []table.Found // one, or none
	skipped    []skip
}

// skip is a column that was left out, and what it holds.
type skip struct {
	name    string
	content table.Content
}

const constant table.Content = "constant"

// reader reads a table as its source asks.
type reader struct{ job.Source }

// Decode takes the contents of a source's file: CSV, a workbook or an array. It chooses the columns and rows, and
// says what it took and what it left out. Every row of the frame has its label, and a value in some column to fit,
// unless all of those keep their blanks.
func Decode(source job.Source, data []byte) (frame Frame, r job.Reading, err error) {
	s := reader{source}
	s.Log = cmp.Or(s.Log, slog.Default())
	options := table.Options{Missing: s.Missing, NotMissing: s.NotMissing, Decimal: s.Decimal, Sheet: s.Sheet, KeepCase: s.KeepCase}
	t, err := options.Decode(s.Data, data)
	if err != nil {
		return frame, r, err
	}
	if err := trainer.RefuseGroup(s.Source, "images", "a table"); err != nil {
		return frame, r, err
	}
	for _, note := range t.Notes {
		s.Log.Info(note)
	}
	for _, warning := range t.Warnings {
		s.Log.Warn(warning)
	}
	var c selection
	if err := s.chooseConditions(t, &c); err != nil {
		return frame, r, err
	}
	if err := s.chooseFitted(t, &c); err != nil {
		return frame, r, err
	}
	if err := s.chooseRows(&c); err != nil {
		return frame, r, err
	}
	r = job.Reading{Rows: len(c.fit[0].Values), SkippedColumns: []string{}}
	r.DroppedRows = t.Len() - r.Rows
	for _, skipped := range c.skipped {
		r.SkippedColumns = append(r.SkippedColumns, skipped.name)
	}
	s.describe(c, r)
	var names []string
	for _, label := range c.label {
		for _, k := range label.Values {
			names = append(names, label.Levels[int(k)])
		}
	}
	frame = Frame{Columns: columnsOf(slices.Concat(c.fit, c.given)), labelName: s.Label}
	for _, given := range c.given {
		frame.Given = append(frame.Given, given.Name)
	}
	if frame.KeepBlanks, err = parseBlanks(s.Blanks, frame.Columns); err != nil {
		return frame, r, err
	}
	frame.Labels, err = trainer.NumberLabels(s.Source, names)
	if err == nil {
		frame.Source = s.source(data, options, t, c, frame)
	}
	return frame, r, err
}

func columnsOf(found []table.Found) (columns []table.Column) {
	for _, f := range found {
		columns = append(columns, f.Column)
	}
	return columns
}

// chooseConditions reads the label and the given columns.
func (s reader) chooseConditions(t *table.Table, c *selection) error {
	if s.Label != "" {
		label, err := t.Labels(s.Label)
		if err != nil {
			return err
		}
		if len(label.Levels) == 0 {
			return fault.Input("%s: column %.40q is empty, so it cannot be the --label", s.Data, label.Name)
		}
		c.label = append(c.label, label)
	}
	if s.Given == "" {
		return nil
	}
	found, err := t.Columns(t.SplitNames(s.Given))
	if err != nil {
		return err
	}
	for _, f := range found {
		if slices.ContainsFunc(slices.Concat(c.label, c.given), func(g table.Found) bool { return g.Name == f.Name }) {
			return fault.Input("--given and --label name the column %.40q twice: name it once", f.Name)
		}
		if err := usable(f); err != nil {
			return err
		}
		c.given = append(c.given, f)
	}
	return nil
}

// chooseFitted reads the columns that were named, or else all of the kinds that were asked for.
func (s reader) chooseFitted(t *table.Table, c *selection) error {
	named := s.Columns != ""
	if named && s.AllColumns {
		return fault.Input("--all-columns takes the place of --columns: give only one")
	}
	found, err := t.Columns(t.SplitNames(s.Columns))
	if err != nil {
		return err
	}
	taken := map[string]bool{}
	for _, f := range slices.Concat(c.label, c.given) {
		taken[f.Name] = true
	}
	for _, f := range found {
		wanted := named || f.Content == table.Quantities || f.Content == table.Categories && s.AllColumns
		switch {
		case taken[f.Name]:
		case !wanted || f.Content == table.Nothing:
			c.skipped = append(c.skipped, skip{f.Name, f.Content})
		default:
			if err := usable(f); err != nil {
				return err
			}
			c.fit = append(c.fit, f)
		}
		taken[f.Name] = true
	}
	return nil
}

// usable returns what is wrong with a column, if anything.
func usable(f table.Found) error {
	if stray, ok := errors.AsType[table.StrayWord](f.Unusable); ok {
		return fmt.Errorf("%w (or give --missing %.60s)", stray, text.Quoted(stray.Word))
	}
	return f.Unusable
}

// chooseRows drops the rows without a label, then the columns that do not vary, then the rows with nothing to fit.
func (s reader) chooseRows(c *selection) error {
	c.keepRowsWith(c.label)
	keep, err := parseBlanks(s.Blanks, columnsOf(c.fit))
	if err != nil {
		return err
	}
	// A blank that is kept is a value like any other.
	blanks := func(f table.Found) bool { return rules.Keeps(f.Column, keep) }
	c.fit = slices.DeleteFunc(c.fit, func(f table.Found) bool {
		if f.Varies() || blanks(f) {
			return false
		}
		c.skipped = append(c.skipped, skip{f.Name, constant})
		return true
	})
	if len(c.fit) == 0 {
		return fault.Input("%s has no column of numbers that varies, so there is nothing to fit.%s", s.Data, c.skippedNote())
	}
	if slices.ContainsFunc(c.fit, func(f table.Found) bool { return !blanks(f) }) {
		c.keepRowsWith(c.fit)
	}
	for _, f := range c.given {
		if !f.Varies() && (f.Levels == nil || !blanks(f)) {
			return fault.Input("%s: column %.40q is constant or empty: leave it out of --given", s.Data, f.Name)
		}
	}
	for _, f := range slices.Concat(c.fit, c.given) {
		if samples.Reserved(f.Name) {
			return fault.Input("%s: files of samples use the name %q themselves: rename that column, or leave it out with --columns",
				s.Data, f.Name)
		}
	}
	return nil
}

// keepRowsWith keeps the rows that have a value in any of some columns, or all rows if there are no such columns.
func (c *selection) keepRowsWith(columns []table.Found) {
	if len(columns) == 0 {
		return
	}
	keep := make([]bool, len(columns[0].Values))
	for _, f := range columns {
		for row, v := range f.Values {
			keep[row] = keep[row] || !math.IsNaN(v)
		}
	}
	for _, group := range [][]table.Found{c.fit, c.given, c.label} {
		for i := range group {
			group[i].Keep(keep)
		}
	}
}
