package safetensors

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

func file(header, data string) string {
	return string(binary.LittleEndian.AppendUint64(nil, uint64(len(header)))) + header + data
}

func single(dtype, shape string, end int, data string) string {
	return file(fmt.Sprintf(`{"w":{"dtype":%q,"shape":[%s],"data_offsets":[0,%d]}}`, dtype, shape, end), data)
}

func TestEncode(t *testing.T) {
	f := &File{Metadata: map[string]string{"k": "v"}, Tensors: map[string]Tensor{"b": {[]int{}, []float32{-2}}, "a": {[]int{1, 1}, []float32{1.5}}}}
	want := file(`{"__metadata__":{"k":"v"},"a":{"dtype":"F32","shape":[1,1],"data_offsets":[0,4]},"b":{"dtype":"F32","shape":[],"data_offsets":[4,8]}}   `,
		"\x00\x00\xc0\x3f\x00\x00\x00\xc0")
	var buf bytes.Buffer
	if err := Encode(&buf, f); err != nil || buf.String() != want {
		t.Fatalf("got %q, %v; want %q", &buf, err, want)
	}
	if got, err := Decode(buf.Bytes()); err != nil || !reflect.DeepEqual(got, f) {
		t.Errorf("got %v, %v; want %v", got, err, f)
	}
	for n := range buf.Len() {
		if _, err := Decode(buf.Bytes()[:n]); !fault.IsInput(err) {
			t.Errorf("first %d bytes: got %v, want bad input", n, err)
		}
	}
	if Encode(io.Discard, &File{Tensors: map[string]Tensor{"a": {Shape: []int{2}}}}) == nil {
		t.Error("encoded a tensor that does not fill its shape")
	}
}

func TestDecodeConverts(t *testing.T) {
	for dtype, data := range map[string]string{
		"F16": "\x00\xc2", "BF16": "\x40\xc0", "F64": "\x00\x00\x00\x00\x00\x00\x08\xc0", "I8": "\xfd", "I64": "\xfd\xff\xff\xff\xff\xff\xff\xff",
	} {
		f, err := Decode([]byte(single(dtype, "1", len(data), data)))
		if err != nil || !slices.Equal(f.Tensors["w"].Data, []float32{-3}) {
			t.Errorf("%s: got %v, %v; want -3", dtype, f, err)
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	for data, want := range map[string]string{
		"PK\x03\x04 and so on":                  "zip archive",
		"version https://git-lfs.github.com":    "git lfs pull",
		"\x00\x00\x00\x00\x00\x01\x00\x00{}":    "claims 1099511627776 bytes",
		file(`{"w":3}`, ""):                     "damaged",
		single("F32", "1", -4, ""):              "offsets",
		single("F32", "2", 8, "1234"):           "needs 8 bytes of data, but there are 4",
		single("F32", "2", 4, "1234"):           "shape [2] needs 8",
		single("F32", "1000000,1000000", 0, ""): "limit",
		single("F8_E5M2", "1", 1, "1"):          `type "F8_E5M2"`,
	} {
		if _, err := Decode([]byte(data)); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want bad input with %q", data, err, want)
		}
	}
}
