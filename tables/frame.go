package tables

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/trainer"
	"github.com/sriw-flow/sriw/tables/report"
	"github.com/sriw-flow/sriw/train/job"
)

// Column is a named column of a table. Its Values are numbers, with NaN for a missing cell. A column with Levels holds
// categories, as indices of those; with Truth too, its two levels spell false and true.
type Column = table.Column

// Frame is a table of columns of any kind, all of one length.
type Frame struct {
	Columns []Column
	// Given names the columns that the flow is conditional on; see checkpoints.Flow.Where. It samples the others.
	Given []string
	// KeepBlanks says, by a column's name, whether its missing cells stay missing in the samples or are filled.
	// A column that it lacks keeps them if they mean something.
	KeepBlanks map[string]bool
	job.Labels
	// Source names the file that Decode read the frame from. The flow remembers it.
	Source *report.Source

	labelName string // of the labels' column, for the report
}

// split checks the frame, and returns the columns to fit and the given ones.
func (f Frame) split() (fitted, given []Column, err error) {
	names := map[string]bool{}
	for _, c := range f.Columns {
		if err := checkColumn(c, len(f.Columns[0].Values)); err != nil {
			return nil, nil, err
		}
		if names[c.Name] {
			return nil, nil, fault.Input("two columns are called %q: rename one", c.Name)
		}
		names[c.Name] = true
		if slices.Contains(f.Given, c.Name) {
			given = append(given, c)
		} else {
			fitted = append(fitted, c)
		}
	}
	for _, name := range f.Given {
		if !names[name] {
			return nil, nil, fault.Input("the given column %q is not in the table", name)
		}
	}
	if err := f.checkBlanks(); err != nil {
		return nil, nil, err
	}
	if fitted == nil {
		return nil, nil, fault.Input("a flow needs at least one column that is not given")
	}
	return fitted, given, trainer.CheckLabels(f.Labels, len(fitted[0].Values))
}

func checkColumn(c Column, rows int) error {
	switch {
	case len(c.Values) != rows:
		return fault.Input("the column %q has %d values, but the first has %d", c.Name, len(c.Values), rows)
	case rows < trainer.LeastRows:
		return fault.Input("a flow needs at least %d whole rows, but there are %d", trainer.LeastRows, rows)
	case !slices.ContainsFunc(c.Values, func(x float64) bool { return !math.IsNaN(x) }):
		return fault.Input("the column %q has no values: leave it out", c.Name)
	case c.Truth && len(c.Levels) != 2:
		return fault.Input("the column %q holds truth values, so it needs two levels, not %d", c.Name, len(c.Levels))
	}
	for _, x := range c.Values {
		if math.Abs(x) > 1e30 {
			return fault.Input("the column %q holds %v, but values must be finite and within ±1e30", c.Name, x)
		}
		if c.Levels != nil && !math.IsNaN(x) && (x != math.Floor(x) || x < 0 || x >= float64(len(c.Levels))) {
			return fault.Input("the column %q holds %v, which is not the index of one of its %d levels", c.Name, x, len(c.Levels))
		}
	}
	return limit.Range("the number of levels of "+c.Name, len(c.Levels), 0, limit.Classes)
}

// classes returns the labels as a column, which has no values if there are none.
func (f Frame) classes() Column {
	c := Column{Levels: f.Classes}
	for _, k := range f.Label {
		c.Values = append(c.Values, float64(k))
	}
	return c
}

// digest returns a hash of the frame and of more, in the form of a regression's data.
func (f Frame) digest(more any) (data []float32) {
	h := sha256.New()
	h.Write(fmt.Appendf(nil, "%q %v %v", f.Given, f.Label, more))
	for _, c := range f.Columns {
		h.Write(fmt.Appendf(nil, "%q %q", c.Name, c.Levels))
		_ = binary.Write(h, binary.LittleEndian, c.Values) // A hash takes every write.
	}
	for _, b := range h.Sum(nil) {
		data = append(data, float32(b))
	}
	return data
}

// numbers returns the frame as a Table, if it holds only numbers and has no gaps and no given columns.
func (f Frame) numbers() (t Table, ok bool) {
	d := len(f.Columns)
	t = Table{Data: make([]float64, d*len(f.Columns[0].Values)), Labels: f.Labels}
	for j, c := range f.Columns {
		if c.Levels != nil || slices.ContainsFunc(c.Values, math.IsNaN) {
			return t, false
		}
		t.Columns = append(t.Columns, c.Name)
		for row, x := range c.Values {
			t.Data[row*d+j] = x
		}
	}
	return t, len(f.Given) == 0
}
