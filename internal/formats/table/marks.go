package table

import "cmp"

// meaning is what the mark in 1.234 or in 1,234 stands for.
type meaning int

const (
	unknown meaning = iota
	decimals
	thousands
)

// marks is how to read the numbers of a column.
type marks struct {
	point, comma meaning
	unit         rune
}

// decimalMark returns the only decimal mark that some cells show, or 0.
func decimalMark(points, commas bool) byte {
	switch {
	case points && !commas:
		return '.'
	case commas && !points:
		return ','
	}
	return 0
}

// decimalMarks returns the marks of each chosen column.
func (t *Table) decimalMarks(chosen []int) []marks {
	out := make([]marks, len(chosen))
	if t.array != nil {
		return out
	}
	var points, commas bool
	for _, c := range t.tallies {
		if c.numeric() {
			points, commas = points || c[point] > 0, commas || c[comma] > 0
		}
	}
	for i, j := range chosen {
		switch cmp.Or(t.decimal, t.decimalOf(j, points, commas)) {
		case '.':
			out[i] = marks{point: decimals, comma: thousands}
		case ',':
			out[i] = marks{point: thousands, comma: decimals}
		}
		c := t.tallies[j]
		// Among plain decimals, the other mark may as well be a slip.
		if t.decimal == 0 && !t.habits[j].grouped && c[point]+c[comma] > 0 {
			if c[point] > 0 {
				out[i].comma = unknown
			}
			if c[comma] > 0 {
				out[i].point = unknown
			}
		}
		if t.fractions[j] {
			out[i].point = decimals
		}
		out[i].unit = t.habits[j].unit
	}
	return out
}

// decimalOf returns the decimal mark of column j, or 0 if the file does not show it. The column's own cells count
// first, and then whether any column has decimal points or commas.
func (t *Table) decimalOf(j int, points, commas bool) byte {
	c, h, sep := t.tallies[j], t.habits[j], t.body.sep
	switch {
	case c[point]+c[comma] > 0:
		return decimalMark(c[point] > 0, c[comma] > 0)
	case c[pointOrMark] > 0 && c[commaOrMark] > 0:
		return 0
	case commas:
		return decimalMark(points, commas)
	case h.whole && h.padded: // Whatever writes 850 would write 12.5, and not 12.500.
		return 0
	case points, c[commaOrMark] == 0 && sep != ';' && (sep == ',' && !t.workbook || !h.whole):
		return '.'
	}
	return 0
}
