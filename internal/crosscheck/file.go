package crosscheck

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/tables/report"
)

// Rows is a table, read as its flow's was.
type Rows struct {
	Path string
	// Other says that the file is not the one that trained the flow.
	Other bool

	source report.Source
	// columns are those of the samples, with any further levels that the table has. cells holds the values of each.
	columns []report.Column
	cells   [][]float64
	given   map[string]*condition
	label   table.Column
	// used holds the rows that training would take.
	used []int
}

func hashOf(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// Find looks for a flow's table beside some files and in the working folder. A file must not decide what is read, so
// only the bare name counts, and only with the right hash. If there is no such table, it returns a sentence that says so.
func Find(t *report.Table, beside ...string) (*Rows, string) {
	if t.Source == nil {
		return nil, ""
	}
	name, fate := filepath.Base(t.Source.Name), "is not at hand"
	var tried []string
	for _, other := range append(slices.Clip(beside), ".") {
		path := filepath.Join(filepath.Dir(other), name)
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || slices.Contains(tried, path) {
			continue
		}
		tried = append(tried, path)
		data, err := safefile.Read(path, limit.FileBytes)
		if err == nil && hashOf(data) != t.Source.SHA256 {
			fate = "has changed since training"
			continue
		}
		var r *Rows
		if err == nil {
			r, err = decode(t, path, data)
		}
		if err != nil {
			return nil, "The answer was not checked against the table: " + err.Error()
		}
		return r, ""
	}
	return nil, fmt.Sprintf("The table %s %s: give it as --table to check the answer against its rows.", text.Printable(name), fate)
}

// Open reads a table that the user has named. It may hold other rows than the flow's.
func Open(t *report.Table, path string) (*Rows, error) {
	if t == nil {
		return nil, fault.Input("--table is for a flow of a table, or samples whose record names one: " +
			"leave it out, or draw them again and keep FILE.json beside a CSV file")
	}
	data, err := safefile.Read(path, limit.FileBytes)
	if err != nil {
		return nil, err
	}
	r, err := decode(t, path, data)
	if err != nil {
		return nil, fmt.Errorf("--table: %w", err)
	}
	r.Other = t.Source != nil && hashOf(data) != t.Source.SHA256
	return r, nil
}

func decode(t *report.Table, path string, data []byte) (*Rows, error) {
	r := &Rows{Path: path, source: *cmp.Or(t.Source, new(report.Source)), columns: slices.Clone(t.Columns), given: map[string]*condition{}}
	var o table.Options
	if r.source.Read != nil && json.Unmarshal(r.source.Read, &o) != nil {
		return nil, fault.Input("the record of how the table was read is damaged")
	}
	if !strings.EqualFold(filepath.Ext(path), filepath.Ext(r.source.Name)) { // The rows of a workbook may come as CSV.
		o.Sheet = ""
	}
	file, err := o.Decode(path, data)
	if err != nil {
		return nil, err
	}
	found, err := file.Columns(scopeOf(r.columns).Columns)
	if err != nil {
		return nil, err
	}
	for j, f := range found {
		if r.columns[j].Levels != nil && f.Levels == nil { // Other rows may have only levels that look like numbers.
			if f, err = file.Labels(f.Name); err != nil {
				return nil, err
			}
		}
		cells, err := cellsOf(&r.columns[j], f)
		if err != nil {
			return nil, err
		}
		r.cells = append(r.cells, cells)
	}
	if err := r.readConditions(file, t.Where); err != nil {
		return nil, err
	}
	for row := range file.Len() {
		filled := slices.ContainsFunc(r.cells, func(cells []float64) bool { return !math.IsNaN(cells[row]) })
		if filled && (r.label.Values == nil || !math.IsNaN(r.label.Values[row])) {
			r.used = append(r.used, row)
		}
	}
	return r, nil
}

// cellsOf returns a column as samples would hold it, and adds to c the levels that it lacks.
func cellsOf(c *report.Column, f table.Found) ([]float64, error) {
	if f.Unusable != nil && f.Content != table.Nothing {
		return nil, f.Unusable
	}
	if c.Levels == nil && f.Levels != nil {
		return nil, fault.Input("the column %.40q holds text, but the flow's holds numbers", c.Name)
	}
	if c.Levels == nil {
		return f.Values, nil
	}
	places, blank := make([]float64, len(f.Levels)), math.NaN()
	for k, level := range f.Levels {
		place := levelOf(c.Levels, level)
		switch {
		case place >= 0:
		case c.Truth && f.Truth:
			place = k
		case c.Truth:
			return nil, fault.Input("the column %.40q holds %.40q, but the flow's holds %q", c.Name, level, c.Levels)
		default:
			place, c.Levels = len(c.Levels), append(slices.Clip(c.Levels), level)
		}
		places[k] = float64(place)
	}
	if place := slices.Index(c.Levels, ""); place >= 0 {
		blank = float64(place)
	}
	for row, k := range f.Values {
		if f.Values[row] = blank; !math.IsNaN(k) {
			f.Values[row] = places[int(k)]
		}
	}
	return f.Values, nil
}

// levelOf returns the index of a level, as it is or else in another case, or −1.
func levelOf(levels []string, level string) int {
	if i := slices.Index(levels, level); i >= 0 {
		return i
	}
	return slices.IndexFunc(levels, func(other string) bool { return strings.EqualFold(other, level) })
}

// readConditions reads the label, and the given columns that have a value.
func (r *Rows) readConditions(file *table.Table, all []report.Where) error {
	if r.source.Label != "" {
		label, err := file.Labels(r.source.Label)
		if err != nil {
			return err
		}
		r.label = label.Column
	}
	for _, where := range all {
		if where.Class != "" && r.source.Label == "" {
			return fault.Input("the flow does not say which column holds its classes: train it again from the file")
		}
		for name, value := range where.Given {
			if r.given[name] != nil {
				continue
			}
			found, err := file.Columns([]string{name})
			if err != nil {
				return err
			}
			f := found[0]
			if _, notNumber := strconv.ParseFloat(value, 64); notNumber != nil && f.Levels == nil {
				f, err = file.Labels(name)
			}
			if err := cmp.Or(err, f.Unusable); err != nil {
				return err
			}
			r.given[name] = newCondition(f.Column)
		}
	}
	return nil
}
