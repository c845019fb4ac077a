package npy

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

func file(descr, data string, shape ...int) string { return string(Header(descr, shape)) + data }

func TestDecode(t *testing.T) {
	fortran := func(s string) string { return strings.Replace(s, "False", "True ", 1) }
	for _, c := range []struct {
		name, data string
		shape      []int
		want       []float64
	}{
		{"float16", file("<f2", "\x00\x3e\x00\xc0\x01\x00\x00\xfc", 4), []int{4}, []float64{1.5, -2, 0x1p-24, math.Inf(-1)}},
		{"float32", file("<f4", "\x00\x00\xc0\x3f", 1, 1), []int{1, 1}, []float64{1.5}},
		{"big-endian scalar", file(">f8", "\x3f\xf8\x00\x00\x00\x00\x00\x00"), nil, []float64{1.5}},
		{"big-endian int16", file(">i2", "\xff\xfe\x01\x00", 2), []int{2}, []float64{-2, 256}},
		{"uint32", file("<u4", "\xff\xff\xff\xff", 1), []int{1}, []float64{1<<32 - 1}},
		{"bool", file("|b1", "\x01\x00", 2), []int{2}, []float64{1, 0}},
		{"empty", fortran(file("<f8", "", 0, 3)), []int{0, 3}, nil},
		{"Fortran", fortran(file("|i1", "\x00\x06\x02\x08\x04\x0a\x01\x07\x03\x09\x05\x0b", 2, 3, 2)), []int{2, 3, 2}, []float64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}},
	} {
		if a, err := Decode([]byte(c.data)); err != nil || !slices.Equal(a.Shape, c.shape) || !slices.Equal(a.Data, c.want) {
			t.Errorf("%s: got %v, %v; want %v %v", c.name, a, err, c.shape, c.want)
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	for data, want := range map[string]string{
		"a,b":                         "not a .npy",
		file("<f4", "", 2)[:30]:       "cut short",
		file("<f4", "1234", 2):        "needs 8 bytes of data, but there are 4",
		file("<f4", "", 1<<20, 1<<20): "limit",
		file("<f4", "", 0, 1<<30):     "limit",
		file("<f4", "", -1):           "negative",
		file("|O", "", 1):             `type "|O"`,
	} {
		if _, err := Decode([]byte(data)); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want bad input with %q", data, err, want)
		}
	}
}

func TestHeaderIsAligned(t *testing.T) {
	for axes := range 30 {
		if h := Header("<f4", make([]int, axes)); len(h)%64 != 0 || h[len(h)-1] != '\n' {
			t.Errorf("got %q, want a multiple of 64 bytes that ends a line", h)
		}
	}
}

func TestStringRoundTrips(t *testing.T) {
	if got, err := DecodeString(EncodeString("größe 😀")); got != "größe 😀" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}
