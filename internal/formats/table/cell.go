package table

import (
	"errors"
	"regexp"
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
	grouped          // 1,234.5 or 1 234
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

var groupedNumber = regexp.MustCompile(`^[-+]?\d{1,3}([,.'’ \x{a0}\x{202f}]\d{2,3})*[,.'’ \x{a0}\x{202f}]\d{3}([.,]\d+)?$`)

// parseCell classifies a cell, and gives its value with any comma or point
// taken as the decimal mark.
func parseCell(cell string) (float64, kind) {
	s := strings.TrimSpace(cell)
	if isMissing(s) {
		return 0, missing
	}
	s = strings.ReplaceAll(s, "−", "-")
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
		if groupedNumber.MatchString(s) {
			return 0, grouped
		}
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

func isMissing(s string) bool {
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
