package text

import (
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

func TestDecode(t *testing.T) {
	for name, data := range map[string]string{
		"UTF-8":          "é,1",
		"UTF-8, mark":    "\xef\xbb\xbfé,1",
		"UTF-16LE":       "\xe9\x00,\x001\x00",
		"UTF-16BE":       "\x00\xe9\x00,\x001",
		"UTF-16LE, mark": "\xff\xfe\xe9\x00,\x001\x00",
		"UTF-16BE, mark": "\xfe\xff\x00\xe9\x00,\x001",
		"UTF-32LE, mark": "\xff\xfe\x00\x00\xe9\x00\x00\x00,\x00\x00\x001\x00\x00\x00",
		"UTF-32BE, mark": "\x00\x00\xfe\xff\x00\x00\x00\xe9\x00\x00\x00,\x00\x00\x001",
	} {
		if got, err := Decode([]byte(data)); got != "é,1" || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	for data, want := range map[string]string{
		"a\r\nb\rcaf\xe9":      "line 3",
		"\xff\xfea\x00\n\x00b": "line 2",
		"\x00\x00\x00\x00":     "binary",
		"PK\x03\x04":           ".xlsx",
		"\x1f\x8b\x08":         "gzip",
	} {
		if _, err := Decode([]byte(data)); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want bad input with %q", data, err, want)
		}
	}
}
