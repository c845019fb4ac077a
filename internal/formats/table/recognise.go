package table

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sriw-flow/sriw/internal/formats/text"
)

const (
	month = `(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?`
	clock = `\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d:?(\d\d)?)?`
	day   = `\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})|(19|20)\d\d[-/](0[1-9]|1[0-2])|` +
		`(19|20)\d\d[- ]?(q[1-4]|` + month + `)|` +
		`\d\d?[-. ]*` + month + `([-, ]*\d{2,4})?|` + month + `[- ]\d{1,4}(,? \d{4})?`
)

var (
	datePattern = text.Pattern(`(?i)^(([a-z]{3,9},? )?(` + day + `)([t, ]+` + clock + `)?|` + clock + `|\d\d\.\d\d\.\d\d)$`)
	// indexName matches what R, pandas and databases call a column that identifies rows.
	indexName = text.Pattern(`^(?i:row[ ._]?(names?|numbers?|num|no|id)?|index|idx|id|obs|` +
		`unnamed: [\d.]+|.*[ ._]id|\.\.\.1)$|[a-z](Id|ID)$`)
	timeName  = text.Pattern(`(?i)(^|[^a-z])(t|(time|year|quarter|month|week|day|hour|minute|second|period|step|epoch|age)s?)($|[^a-z])`)
	dateName  = text.Pattern(`(?i)(^|[^a-z])(date|day)($|[^a-z])`)
	totalName = text.Pattern(`(?i)^((grand |sub)?totals?|sum|mean|average):?$`)
	// gapMark matches what people write for a gap: nines, a round negative number, or the limit of a type.
	gapMark = text.Pattern(`^(-?9+[789](\.9+)?|-9\.9+|-[1-9]0*|-?3276[78]|65535|-?214748364[78])$`)
)

// countsRows reports whether a column of numbers only identifies the rows: it counts them from 0 or 1 and is not named
// as a time, or it is named as an index and holds distinct whole numbers.
func countsRows(c Column) bool {
	const leastRows, leastCount = 5, 10 // A short count may be doses or levels.
	if len(c.Values) < leastRows || slices.ContainsFunc(c.Values, func(v float64) bool { return v != math.Trunc(v) }) {
		return false
	}
	if indexName().MatchString(c.Name) {
		return len(c.distinct()) == len(c.Values)
	}
	for row, v := range c.Values {
		if v != c.Values[0]+float64(row) {
			return false
		}
	}
	return len(c.Values) >= leastCount && (c.Values[0] == 0 || c.Values[0] == 1) && !timeName().MatchString(c.Name)
}

// distinct returns the values that occur, in ascending order.
func (c Column) distinct() []float64 {
	values := slices.DeleteFunc(slices.Clone(c.Values), math.IsNaN)
	slices.Sort(values)
	return slices.Compact(values)
}

// Sentinels returns the values that seem to mark gaps in a column of numbers, as -200 or 9999 may. Such a value is the
// least or the greatest, looks like a mark, and stands apart from the rest. A cap has values next to it, and 0 is no mark.
func (c Column) Sentinels() (found []float64) {
	if c.Levels != nil {
		return nil
	}
	rest := c.distinct()
	var suspects []float64
	if len(rest) > 2 && c.looksLikeMark(rest[0]) && rest[0] < 0 {
		suspects, rest = append(suspects, rest[0]), rest[1:]
	}
	if last := len(rest) - 1; last > 1 && c.looksLikeMark(rest[last]) {
		suspects, rest = append(suspects, rest[last]), rest[:last]
	}
	for _, v := range suspects {
		low, high := rest[0], rest[len(rest)-1]
		far := max(low-v, v-high) > 1.5*(high-low)
		// The only negative value need not be far: it is enough that ten others lie closer together.
		onlyNegative := v < 0 && low >= 0 && len(rest) >= 10 && low-v > rest[9]-low
		if far || onlyNegative {
			found = append(found, v)
		}
	}
	return found
}

// looksLikeMark asks that a value repeats, unless it is too odd to be chance, as 999 is.
func (c Column) looksLikeMark(v float64) bool {
	written := strconv.FormatFloat(v, 'f', -1, 64)
	if !gapMark().MatchString(written) && math.Abs(v) < 1e20 {
		return false
	}
	return strings.Contains(written, "999") || slices.Contains(c.Values[slices.Index(c.Values, v)+1:], v)
}

// SeemsDates reports whether every value reads as a date such as 20240131 or, in a column that is named as a date, as a
// spreadsheet's number of a day between 1954 and 2064.
func (c Column) SeemsDates() bool {
	if dateName().MatchString(c.Name) && !slices.ContainsFunc(c.Values, func(v float64) bool { return v < 20000 || v > 60000 }) {
		return true
	}
	return c.Varies() && !slices.ContainsFunc(c.Values, func(v float64) bool {
		if math.IsNaN(v) {
			return false
		}
		_, err := time.Parse("20060102", strconv.FormatFloat(v, 'f', -1, 64))
		return err != nil || v < 1900_00_00 || v > 2100_00_00
	})
}
