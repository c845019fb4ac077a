package checkpoints

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/ranks"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/nets"
)

// narrowing is what Where leaves in its result: the flow that it came from, and the network's context.
type narrowing struct {
	whole   *Flow
	context []float32
}

// film returns the flow's network, if that takes a side input.
func (f *Flow) film() (*nets.FiLM, bool) {
	if f.narrowed != nil {
		f = f.narrowed.whole
	}
	film, ok := f.Model.Field.(*nets.FiLM)
	return film, ok
}

// Where returns the flow of the rows in which some of the Givens have certain values: a number, a level in any case, or
// true or false. The others stay as they are in such rows. It warns of each value that the table does not support.
func (f *Flow) Where(given map[string]string) (where *Flow, warnings []string, err error) {
	if f.narrowed != nil {
		f = f.narrowed.whole
	}
	if len(given) == 0 {
		return f, nil, nil
	}
	var names []string
	for _, v := range f.Givens() {
		names = append(names, v.Name)
	}
	if names == nil {
		return nil, nil, fault.Input("%s takes no --given: train a flow with --given COLUMNS, or choose a class with --condition",
			f.Model.Name)
	}
	if err := f.check(); err != nil {
		return nil, nil, err
	}
	values, reading := slices.Repeat([]float64{math.NaN()}, len(names)), &flow.Reading{Given: map[string]string{}}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		j := find(names, name)
		if j < 0 {
			return nil, nil, fault.Input("--given names %.80q%s, but %s was trained with --given %s",
				name, choice.Hint(name, names), f.Model.Name, text.Listed(names))
		}
		if !math.IsNaN(values[j]) {
			return nil, nil, fault.Input("--given names %s twice: give it once", names[j])
		}
		c := &f.Transform.Given[j]
		if values[j], reading.Given[c.Name], err = parseCell(c, given[name]); err != nil {
			return nil, nil, err
		}
		if warning := unsupported(c, values[j]); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	where = new(*f)
	where.Transform, where.narrowed = f.Transform.Where(values), &narrowing{f, f.Transform.Context(values)}
	film, _ := f.film() // check has found it.
	where.Model.Field = film.With(append(make([]float32, len(f.Classes)), where.narrowed.context...))
	where.Model.Fingerprint = images.Fingerprint(fmt.Sprint(f.Model.Fingerprint, values))
	where.Model.Reading = reading
	return where, warnings, nil
}

// find returns the index of a name, as it is or else in another case, or −1.
func find(names []string, name string) int {
	if i := slices.Index(names, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, strings.TrimSpace(name)) })
}

// parseCell returns a column's value for some text, and its spelling for the record.
func parseCell(c *ranks.Column, cell string) (value float64, spelled string, err error) {
	if c.Levels == nil {
		value, err = strconv.ParseFloat(strings.TrimSpace(cell), 64)
		if err != nil || !(math.Abs(value) <= 1e30) {
			return 0, "", fault.Input("--given %s takes one finite number, not %.80q", c.Name, cell)
		}
		return value + 0, number(value + 0), nil
	}
	level := find(c.Levels, cell)
	if i := find([]string{"false", "true", "0", "1", "no", "yes"}, cell); level < 0 && c.Truth && i >= 0 {
		level = i % 2
	}
	if level < 0 {
		return 0, "", fault.Input("--given %s is %.80q%s, but must be one of %s",
			c.Name, cell, choice.Hint(cell, c.Levels), text.Listed(c.Levels))
	}
	return float64(level), c.Levels[level], nil
}

// number spells x in full, without an exponent unless it is extreme.
func number(x float64) string {
	if size := math.Abs(x); size >= 1e-4 && size < 1e21 {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

// unsupported returns a warning if no row of the table is near a given number, and otherwise "".
func unsupported(c *ranks.Column, x float64) string {
	if c.Levels != nil {
		return ""
	}
	if least, most := slices.Min(c.Marginal.X), slices.Max(c.Marginal.X); x < least || x > most {
		return fmt.Sprintf("--given %s=%s is outside the table's range, %s to %s, so no row supports these samples.",
			c.Name, number(x), number(least), number(most))
	}
	if nearest := c.Marginal.Nearest(x); nearest != x {
		return fmt.Sprintf("--given %s=%s falls between the values that the column takes; the nearest is %s.",
			c.Name, number(x), number(nearest))
	}
	return ""
}
