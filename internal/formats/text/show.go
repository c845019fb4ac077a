package text

import (
	"fmt"
	"strings"
	"unicode"
)

// Printable keeps text from a file or a server on one line, and keeps it from steering the terminal.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s)
}

// Listed joins names, and cuts a long list short.
func Listed(names []string) string {
	const most = 20
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", Listed(names[:most]), len(names)-most)
	}
	return Printable(strings.Join(names, ", "))
}

// Quoted makes a word safe to paste into a shell.
func Quoted(word string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@"
	if word != "" && strings.Trim(word, plain) == "" {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
