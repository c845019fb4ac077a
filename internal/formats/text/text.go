// Package text decodes text files in any Unicode encoding.
package text

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// binaryFormats are the files most often mistaken for text, by their first bytes.
var binaryFormats = []struct{ magic, advice string }{
	{"PK\x03\x04", "a zip archive, such as .xlsx or .npz; export the data"},
	{"\xd0\xcf\x11\xe0", "an old .xls workbook, or one with a password; save it as .xlsx without one, or"},
	{"\x1f\x8b", "compressed with gzip; unpack it and keep it"},
	{"PAR1\x15", "a Parquet file; export the data"},
}

// Decode returns data as UTF-8 without a byte-order mark. It accepts UTF-8,
// UTF-16 with or without a mark, and UTF-32 with one. It refuses legacy code
// pages, which cannot be told apart. The caller adds the file's name to errors.
func Decode(data []byte) (string, error) {
	s, err := DecodeLoosely(data)
	if err == nil && !utf8.ValidString(s) {
		return "", notUnicode(s)
	}
	return s, err
}

func notUnicode(s string) error {
	return NotUnicode(1 + LineBreaks(s[:strings.IndexRune(s, utf8.RuneError)]))
}

// NotUnicode returns the error for a line that is in no Unicode encoding.
func NotUnicode(line int) error {
	return fault.Input("line %d is not valid Unicode, perhaps a legacy code page; save the file as UTF-8", line)
}

// DecodeLoosely is Decode, except that it leaves a legacy code page's bytes as
// they are. Digits and separators are the same in all of those, so the caller
// need refuse only the words that it uses.
func DecodeLoosely(data []byte) (string, error) {
	for _, f := range binaryFormats {
		if bytes.HasPrefix(data, []byte(f.magic)) {
			return "", fault.Input("the file is %s as UTF-8 text", f.advice)
		}
	}
	wide := wideEncoding(data)
	if wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return "", fault.Input("the text cannot be decoded: %w; save the file as UTF-8", err)
		}
	}
	s := string(bytes.TrimLeft(data, "\ufeff"))
	if strings.Contains(s, "\x00") {
		return "", fault.Input("the file holds binary data where text was expected; save it as UTF-8 text")
	}
	if wide != nil && strings.ContainsRune(s, utf8.RuneError) {
		return "", notUnicode(s)
	}
	return s, nil
}

// LineBreaks counts the line endings in s: LF, CRLF or CR.
func LineBreaks(s string) int {
	return strings.Count(s, "\n") + strings.Count(s, "\r") - strings.Count(s, "\r\n")
}

// wideEncoding recognizes UTF-16 and UTF-32, and returns nil for anything else.
func wideEncoding(data []byte) encoding.Encoding {
	head := string(data[:min(len(data), 1024)])
	// Without a mark, UTF-16 shows in the zero high bytes of digits and punctuation.
	var zeros [2]int
	for i := range len(head) {
		if head[i] == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case strings.HasPrefix(head, "\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(head, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(head, "\xff\xfe"), zeros[1] > 4*zeros[0]+len(head)/16:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case strings.HasPrefix(head, "\xfe\xff"), zeros[0] > 4*zeros[1]+len(head)/16:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}
