package table

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sriw-flow/sriw/internal/formats/text"
)

// notation is what stands around and between the digits of a number.
type notation struct {
	unit      rune // a percent sign, a currency's sign, or 0
	accounted bool // it is negative by its brackets, or by a minus at its end
	grouped   bool // its thousands are marked, in a way that can mean nothing else
}

var (
	pointGroups = text.Pattern(`^[1-9]\d{0,2}((,\d{2,3})*,\d{3}|(['’ \x{a0}\x{202f}\x{2009}]\d{3})+)(\.\d+)?$`)
	commaGroups = text.Pattern(`^[1-9]\d{0,2}((\.\d{3})+|(['’ \x{a0}\x{202f}\x{2009}]\d{3})+)(,\d+)?$`)
)

// parseDressed reads a number as a spreadsheet shows it: 70.7%, $62.88, (6.17), 6.17- or 3,385.98.
func parseDressed(s string) (v float64, k kind, n notation) {
	if !strings.ContainsAny(s, "0123456789") {
		return 0, word, n
	}
	sign := 0.0
	for {
		first, head := utf8.DecodeRuneInString(s)
		last, tail := utf8.DecodeLastRuneInString(s)
		switch {
		case sign == 0 && first == '(' && last == ')':
			s, sign, n.accounted = s[1:len(s)-1], -1, true
		case sign == 0 && first == '-':
			s, sign = s[1:], -1
		case sign == 0 && first == '+':
			s, sign = s[1:], 1
		case sign == 0 && last == '-':
			s, sign, n.accounted = s[:len(s)-1], -1, true
		case n.unit == 0 && isUnit(first):
			s, n.unit = s[head:], first
		case n.unit == 0 && isUnit(last):
			s, n.unit = s[:len(s)-tail], last
		default:
			if v, k, n.grouped = parseDigits(s); k == word {
				return 0, word, notation{}
			}
			if sign < 0 {
				v = -v
			}
			return v, k, n
		}
		s = strings.TrimSpace(s)
	}
}

func isUnit(r rune) bool { return r == '%' || unicode.Is(unicode.Sc, r) }

// parseDigits reads a number without a sign, whose thousands may be marked.
func parseDigits(s string) (v float64, k kind, grouped bool) {
	if s[0] != '.' && s[0] != ',' && (s[0] < '0' || s[0] > '9') {
		return 0, word, false
	}
	if v, k = parseBare(s); k != word {
		return v, k, false
	}
	var decimal rune
	switch {
	case pointGroups().MatchString(s):
		decimal, k = '.', point
	case commaGroups().MatchString(s):
		decimal, k = ',', comma
	default:
		return 0, word, false
	}
	if !strings.ContainsAny(s, ".,") {
		k = plain
	}
	v, _ = parseBare(strings.Map(func(r rune) rune {
		if r == decimal || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, s))
	return v, k, true
}
