package onnx

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

// These write the messages of onnx.proto, for files that no exporter makes on demand.

// put returns a field: a number, a text, or a message of some fields.
func put(number protowire.Number, values ...any) []byte {
	var body []byte
	for _, v := range values {
		switch v := v.(type) {
		case int:
			return protowire.AppendVarint(protowire.AppendTag(nil, number, protowire.VarintType), uint64(v))
		case float64:
			return protowire.AppendFixed32(protowire.AppendTag(nil, number, protowire.Fixed32Type), math.Float32bits(float32(v)))
		case string:
			body = append(body, v...)
		case []byte:
			body = append(body, v...)
		}
	}
	return protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), body)
}

func each(number protowire.Number, words string) (fields []byte) {
	for word := range strings.FieldsSeq(words) {
		fields = append(fields, put(number, word)...)
	}
	return fields
}

func declare(number protowire.Number, name string, t onnxfile.Type, axes string) []byte {
	var shape []byte
	for axis := range strings.FieldsSeq(axes) {
		if length, err := strconv.Atoi(axis); err == nil {
			shape = append(shape, put(1, put(1, length))...)
		} else {
			shape = append(shape, put(1, put(2, axis))...)
		}
	}
	return put(number, put(1, name), put(2, put(1, put(1, int(t)), put(2, shape))))
}

func input(name, axes string) []byte  { return declare(11, name, onnxfile.Float32, axes) }
func output(name, axes string) []byte { return declare(12, name, onnxfile.Float32, axes) }

// nodeBody returns the node "OUTPUTS = OP INPUTS".
func nodeBody(line string, attributes ...[]byte) []byte {
	outputs, call, _ := strings.Cut(line, " = ")
	op, inputs, _ := strings.Cut(call, " ")
	domain := ""
	if before, after, ok := strings.Cut(op, "."); ok {
		domain, op = before, after
	}
	return slices.Concat(each(1, inputs), each(2, outputs), put(4, op), put(7, domain), slices.Concat(attributes...))
}

func node(line string, attributes ...[]byte) []byte { return put(1, nodeBody(line, attributes...)) }

func attribute(name string, value []byte) []byte { return put(5, put(1, name), value) }

// constant returns an initializer of ints or floats.
func constant(name string, shape []int, values ...any) []byte {
	fields, t := put(8, name), onnxfile.Int64
	for _, length := range shape {
		fields = append(fields, put(1, length)...)
	}
	for _, v := range values {
		if _, whole := v.(int); whole {
			fields = append(fields, put(7, v)...)
		} else {
			fields, t = append(fields, put(4, v)...), onnxfile.Float32
		}
	}
	return put(5, fields, put(2, int(t)))
}

func fileOf(opset int, graph ...[]byte) []byte {
	return slices.Concat(put(7, slices.Concat(graph...)), put(8, put(2, opset)))
}

// plain returns a file that takes x [batch, 2] and t [batch, 1] to v.
func plain(graph ...[]byte) []byte {
	return fileOf(20, input("x", "batch 2"), input("t", "batch 1"), output("v", "batch 2"), slices.Concat(graph...))
}

func written(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "m.onnx")
	testutil.OK(t, os.WriteFile(path, data, 0o600))
	return path
}
