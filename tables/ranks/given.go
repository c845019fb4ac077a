package ranks

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// ParseGiven reads the values that a user gave for some of the given columns of the named model. It returns a value
// for each given column, with NaN for the others, their spellings for the record, and a warning for each that no row supports.
func ParseGiven(
	t *Transform, model string, given map[string]string,
) (values []float64, spelled map[string]string, warnings []string, err error) {
	var names []string
	for _, c := range t.Given {
		names = append(names, c.Name)
	}
	values, spelled = slices.Repeat([]float64{math.NaN()}, len(names)), map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		j := find(names, name)
		if j < 0 {
			return nil, nil, nil, fault.Input("--given names %.80q%s, but %s was trained with --given %s",
				name, choice.Hint(name, names), model, text.Listed(names))
		}
		if !math.IsNaN(values[j]) {
			return nil, nil, nil, fault.Input("--given names %s twice: give it once", names[j])
		}
		c := &t.Given[j]
		if values[j], spelled[c.Name], err = parseCell(c, given[name]); err != nil {
			return nil, nil, nil, err
		}
		if warning := unsupported(c, values[j]); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	return values, spelled, warnings, nil
}

// find returns the index of a name, as it is or else in another case, or −1.
func find(names []string, name string) int {
	if i := slices.Index(names, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, strings.TrimSpace(name)) })
}

// parseCell returns a column's value for some text, and its spelling for the record.
func parseCell(c *Column, cell string) (value float64, spelled string, err error) {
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
func unsupported(c *Column, x float64) string {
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
