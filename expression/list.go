package expression

import (
	"errors"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// IsState reports whether the formula is just x, the list of all columns of numbers.
func (f *Formula) IsState() bool { return f.list != nil && Same(f.text, state) }

// Append appends the formula's value for a row: one number, or each entry of a list. Lists within a list are flattened.
func (f *Formula) Append(values, row []float64) ([]float64, error) {
	if f.IsState() && len(row) >= f.width {
		for _, j := range f.list {
			values = append(values, row[j])
		}
		return values, nil
	}
	value, err := run(f, row)
	if err != nil {
		return nil, err
	}
	all, err := flatten(values, value)
	if err == nil && len(all) == len(values) {
		err = errors.New("it gives an empty list")
	}
	if err != nil {
		return nil, f.failure(err)
	}
	return all, nil
}

func flatten(values []float64, value any) (_ []float64, err error) {
	switch list := value.(type) {
	case []float64:
		return append(values, list...), nil
	case []any:
		for i := 0; i < len(list) && err == nil; i++ {
			values, err = flatten(values, list[i])
		}
		return values, err
	}
	y, err := number(value)
	return append(values, y), err
}

// Table gathers a formula's values, row by row.
type Table struct {
	Values []float64
	// Width is the number of values in each row, or 0 before the first.
	Width int
}

// Add appends a formula's value for a row. It refuses a list of another length than those before.
func (t *Table) Add(f *Formula, row []float64) error {
	all, err := f.Append(t.Values, row)
	if err != nil {
		return err
	}
	width := len(all) - len(t.Values)
	if t.Width != 0 && width != t.Width {
		return fault.Input("the expression %q gives %d values for one sample and %d for another: "+
			"make the list's length the same for all, or reduce it with sum, mean or len", f.text, t.Width, width)
	}
	t.Values, t.Width = all, width
	return nil
}
