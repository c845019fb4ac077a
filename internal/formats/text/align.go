package text

import (
	"math"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// Beside writes a value to the third digit of a spread, so that 1700000012 ± 100 keeps its last digits.
func Beside(value, spread float64) string {
	if !(spread > 0) || math.IsInf(spread, 0) {
		return Exact(value)
	}
	last := int(math.Floor(math.Log10(spread))) - 2
	if last < -8 || math.Abs(value) >= 1e15 {
		first := int(math.Floor(math.Log10(max(math.Abs(value), spread))))
		return strconv.FormatFloat(value, 'g', min(17, first-last+1), 64)
	}
	if math.Abs(value) < math.Pow10(min(0, last))/2 {
		value = 0 // and not −0
	}
	return strconv.FormatFloat(value, 'f', max(0, -last), 64)
}

// Exact writes every digit of a value, with an exponent only if it is very large or small.
func Exact(value float64) string {
	if size := math.Abs(value); size != 0 && (size < 1e-6 || size >= 1e15) {
		return strconv.FormatFloat(value, 'g', -1, 64)
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

// Short makes a name printable and cuts its middle to leave at most so many characters. It drops the invisible ones,
// which can reverse the rest of a line.
func Short(name string, most int) string {
	var kept []rune
	for _, r := range Printable(name) {
		if unicode.IsGraphic(r) {
			kept = append(kept, r)
		}
	}
	if len(kept) <= most {
		return string(kept)
	}
	tail := (most - 1) / 2
	return string(kept[:most-1-tail]) + "…" + string(kept[len(kept)-tail:])
}

// Aligned writes rows of cells in columns. sides has an l or an r for each, the side to which its cells keep.
func Aligned(rows [][]string, sides string) string {
	widths := make([]int, len(sides))
	for _, row := range rows {
		for j, cell := range row {
			widths[j] = max(widths[j], terminalWidth(cell))
		}
	}
	var out strings.Builder
	for _, row := range rows {
		cells := make([]string, len(row))
		for j, cell := range row {
			padding := strings.Repeat(" ", widths[j]-terminalWidth(cell))
			cells[j] = cell + padding
			if sides[j] == 'r' {
				cells[j] = padding + cell
			}
		}
		out.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	return out.String()
}

func terminalWidth(s string) (cells int) {
	for _, r := range s {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			cells += 2
		default:
			cells++
		}
	}
	return cells
}
