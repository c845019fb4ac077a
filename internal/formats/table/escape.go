package table

import "strings"

// Escape puts an apostrophe before a name that a spreadsheet would run as a
// formula. Read removes it. The result may still need CSV's quotes.
func Escape(name string) string {
	if looksLikeFormula(name) {
		return "'" + name
	}
	return name
}

func unescape(name string) string {
	if looksLikeFormula(name) {
		return strings.TrimPrefix(name, "'")
	}
	return name
}

// looksLikeFormula looks past apostrophes, so that '=a round-trips as =a does.
func looksLikeFormula(name string) bool {
	name = strings.TrimLeft(name, "' ")
	return name != "" && strings.Contains("=+-@\t\r\n", name[:1])
}
