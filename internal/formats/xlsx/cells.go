package xlsx

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

// The size of a sheet, and the bytes of the longest text that a cell can hold.
const mostColumns, mostRows, longestText = 1 << 14, 1 << 20, 4 << 15

// cell is a cell as it is stored.
type cell struct {
	kind, style string
	value       []byte
	formula     bool
}

func (c cell) isNumber() bool { return c.kind == "" || c.kind == "n" }

// written returns a cell's value as a table would have it.
func (w *workbook) written(c cell) (string, error) {
	value := string(c.value)
	switch {
	case value == "":
		return "", nil
	case c.kind == "s":
		i, err := strconv.Atoi(strings.TrimSpace(value))
		if err != nil || i < 0 || i >= len(w.texts) {
			return "", damaged("a cell refers to text that it lacks")
		}
		return w.texts[i], nil
	case c.kind == "b" && (value == "1" || value == "true"):
		return "TRUE", nil
	case c.kind == "b":
		return "FALSE", nil
	case !c.isNumber():
		return unescape(value), nil
	}
	style, _ := strconv.Atoi(c.style)
	if style >= 0 && style < len(w.isDate) && w.isDate[style] {
		if days, err := strconv.ParseFloat(value, 64); err == nil && math.Abs(days) < 3e6 {
			return w.date(days), nil
		}
	}
	return value, nil
}

func (w *workbook) date(days float64) string {
	start := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if w.from1904 {
		start = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	date := time.Unix(start.Unix()+int64(math.Round(days*86400)), 0).UTC()
	if days < 1 {
		return date.Format(time.TimeOnly)
	}
	return strings.TrimSuffix(date.Format(time.DateTime), " 00:00:00")
}

var escaped = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`) })

// unescape restores the characters that XML cannot hold, which are written as _x000D_.
func unescape(s string) string {
	if !strings.Contains(s, "_x") {
		return s
	}
	return escaped().ReplaceAllStringFunc(s, func(code string) string {
		r, _ := strconv.ParseInt(code[2:6], 16, 32)
		return string(rune(r))
	})
}

// place reads a cell's name such as B3, as a column from 0 and a row from 1.
func place(name string) (column, row int) {
	for ; name != "" && name[0] >= 'A' && column <= mostColumns; name = name[1:] {
		column = 26*column + int(name[0]&31)
	}
	row, _ = strconv.Atoi(name)
	return column - 1, row
}
