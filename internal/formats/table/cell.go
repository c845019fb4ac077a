package table

import (
	"errors"
	"slices"
	"strconv"
	"strings"
)

// kind is what a cell holds.
type kind int

const (
	missing     kind = iota
	word             // not a number
	plain            // 12, 1e3, Inf
	point            // 1.5
	comma            // 1,5
	pointOrMark      // 1.234: the point may mark thousands
	commaOrMark      // 1,234: the comma may mark thousands
	kinds
)

func (k kind) numeric() bool { return k >= plain }

// tally counts cells by kind.
type tally [kinds]int32

func (c tally) numbers() (n int32) {
	for _, count := range c[plain:] {
		n += count
	}
	return n
}

// numeric reports whether at least half of the cells that are present are numbers.
func (c tally) numeric() bool { return c.numbers() >= max(c[word], 1) }

// parseCell classifies a cell, and gives its value with the mark of 1.234 or 1,234 taken as the decimal mark.
func parseCell(cell string) (float64, kind) {
	v, k, _ := parseNotation(cell)
	return v, k
}

// parseNotation is parseCell, and also says how a number is written.
func parseNotation(cell string) (float64, kind, notation) {
	s := strings.TrimSpace(cell)
	if isMissing(s) {
		return 0, missing, notation{}
	}
	s = strings.ReplaceAll(s, "−", "-")
	if v, k := parseBare(s); k != word {
		return v, k, notation{}
	}
	return parseDressed(s)
}

// parseBare reads a number that has at most a sign, a decimal mark and an exponent.
func parseBare(s string) (float64, kind) {
	unsigned := strings.TrimLeft(s, "+-")
	if unsigned == "" || !strings.Contains("0123456789.,iI", unsigned[:1]) {
		return 0, word
	}
	k, mark := plain, -1
	for i := range len(unsigned) {
		switch unsigned[i] {
		case '.':
			k, mark = point, i
		case ',':
			k, mark = comma, i
		case '_', 'x', 'X': // Go's own syntax for numbers
			return 0, word
		}
	}
	decimal := s
	if k == comma {
		decimal = strings.Replace(s, ",", ".", 1)
	}
	v, err := strconv.ParseFloat(decimal, 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, word
	}
	if 1 <= mark && mark <= 3 && unsigned[0] != '0' && len(unsigned) == mark+4 && !strings.ContainsAny(unsigned, "eE") {
		k += pointOrMark - point
	}
	return v, k
}

func kindOf(cell string) kind {
	_, k := parseCell(cell)
	return k
}

// isError reports whether a cell is one of a spreadsheet's errors, in English, German, French or Spanish.
func isError(s string) bool {
	return strings.HasPrefix(s, "#") && slices.Contains([]string{
		"#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!",
		"#WERT!", "#BEZUG!", "#ZAHL!", "#NV", "#VALEUR!", "#NOM?", "#NOMBRE!", "#¡DIV/0!", "#¡VALOR!", "#¡REF!", "#¡NUM!", "#N/D",
	}, s)
}

func isMissing(s string) bool {
	if isError(s) {
		return true
	}
	if s == "" || len(s) > 4 || '0' <= s[0] && s[0] <= '9' {
		return s == ""
	}
	for _, m := range [...]string{"NA", "N/A", "NaN", "-NaN", "#N/A", "<NA>", "null", "?"} {
		if strings.EqualFold(s, m) {
			return true
		}
	}
	return false
}
