// Package npy reads NumPy's .npy arrays and writes their headers.
//
// Errors are marked as bad input; the caller adds the file's name.
package npy

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// Magic begins every .npy file.
const Magic = "\x93NUMPY"

// Array is an array in C order. A scalar has an empty Shape.
type Array struct {
	Shape []int
	Data  []float64
}

// Decode reads an array of floats, integers or booleans, in either byte order
// and either axis order.
func Decode(data []byte) (a Array, err error) {
	a.Shape, a.Data, err = DecodeAs[float64](data)
	return a, err
}

// DecodeAs is Decode for either width of float.
func DecodeAs[T float32 | float64](data []byte) (shape []int, values []T, err error) {
	h, body, err := parseHeader(data)
	if err != nil {
		return nil, nil, err
	}
	if values, err = Values[T](h.descr, h.shape, body); err != nil {
		return nil, nil, err
	}
	if h.fortran {
		values = fromFortran(values, h.shape)
	}
	return h.shape, values, nil
}

// ReadHeader takes the header of a C-order array from r, and returns its NumPy type and its shape.
func ReadHeader(r *bufio.Reader) (descr string, shape []int, err error) {
	start, _ := r.Peek(r.Size()) // A header that is cut short is refused next.
	h, body, err := parseHeader(start)
	if err == nil && h.fortran {
		err = fault.Input("the array is in Fortran order")
	}
	if err == nil {
		_, err = r.Discard(len(start) - len(body))
	}
	return h.descr, h.shape, err
}

// Header returns the bytes that precede the data of a C-order array whose
// NumPy type is descr, such as "<f4".
func Header(descr string, shape []int) []byte {
	var axes strings.Builder
	for _, n := range shape {
		axes.WriteString(strconv.Itoa(n) + ",")
	}
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, axes.String())
	const prefix, align = len(Magic) + 4, 64
	dict += strings.Repeat(" ", align-1-(prefix+len(dict))%align) + "\n"
	return append(binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(dict))), dict...)
}

// EncodeString returns a .npy file that holds one Unicode string.
func EncodeString(s string) []byte {
	runes := []rune(s)
	data := Header("<U"+strconv.Itoa(len(runes)), nil)
	for _, r := range runes {
		data = binary.LittleEndian.AppendUint32(data, uint32(r))
	}
	return data
}

// DecodeString is the inverse of EncodeString.
func DecodeString(data []byte) (string, error) {
	h, body, err := parseHeader(data)
	if err != nil {
		return "", err
	}
	if h.descr != "<U"+strconv.Itoa(len(body)/4) {
		return "", fault.Input("the array has type %.20q, not one string; save it as numpy.array(text)", h.descr)
	}
	var s strings.Builder
	for ; len(body) >= 4; body = body[4:] {
		s.WriteRune(rune(binary.LittleEndian.Uint32(body)))
	}
	return s.String(), nil
}

type header struct {
	descr   string
	fortran bool
	shape   []int
}

var (
	descrField   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	fortranField = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// parseHeader splits a file into its header and its data.
func parseHeader(data []byte) (h header, body []byte, err error) {
	if !bytes.HasPrefix(data, []byte(Magic)) {
		return h, nil, fault.Input("the file begins with %q, so it is not a .npy array; write it with numpy.save", data[:min(len(data), 8)])
	}
	damaged := fault.Input("the .npy header is damaged or cut short; save or copy the array again")
	if len(data) < 12 {
		return h, nil, damaged
	}
	size, rest := int64(binary.LittleEndian.Uint16(data[8:])), data[10:]
	switch data[6] {
	case 1:
	case 2, 3:
		size, rest = int64(binary.LittleEndian.Uint32(data[8:])), data[12:]
	default:
		return h, nil, fault.Input("the file has .npy version %d, and versions 1 to 3 are known; write it with numpy.save", data[6])
	}
	const maxSize = 1 << 16 // only structured types need more
	if size > int64(min(len(rest), maxSize)) {
		return h, nil, damaged
	}
	dict := string(rest[:size])
	descr, fortran, shape := descrField.FindStringSubmatch(dict), fortranField.FindStringSubmatch(dict), shapeField.FindStringSubmatch(dict)
	if descr == nil || fortran == nil || shape == nil {
		return h, nil, damaged
	}
	if descr[1] == "" {
		return h, nil, fault.Input("the array has named fields; save a plain array of numbers")
	}
	h = header{descr: descr[1], fortran: fortran[1] == "True"}
	for axis := range strings.FieldsSeq(strings.ReplaceAll(shape[1], ",", " ")) {
		n, err := strconv.Atoi(strings.TrimSuffix(axis, "L")) // Python 2 wrote 3L
		if err != nil {
			return h, nil, damaged
		}
		h.shape = append(h.shape, n)
	}
	return h, rest[size:], nil
}

// Count returns the number of elements of a shape that a file claims, if the
// shape is within the limits.
func Count(shape []int) (int, error) { return countUpTo(shape, limit.FileNumbers) }

func countUpTo(shape []int, most int) (int, error) {
	if len(shape) > limit.ArrayAxes {
		return 0, fault.Input("the array has %d axes, above the limit of %d; reshape it", len(shape), limit.ArrayAxes)
	}
	count, bound := 1, 1 // bound skips empty axes, which would hide huge ones
	for _, n := range shape {
		if n < 0 {
			return 0, fault.Input("the shape %v has a negative length; save the array again", shape)
		}
		if n > most/bound {
			return 0, memory.Exceeded("the shape %v is above the limit of %d numbers; use a smaller array", shape, most)
		}
		count, bound = count*n, bound*max(n, 1)
	}
	return count, nil
}

// fromFortran reorders values so that the last axis varies fastest.
func fromFortran[T any](values []T, shape []int) []T {
	out := make([]T, len(values))
	for from, v := range values {
		to := 0
		for _, n := range shape {
			to, from = to*n+from%n, from/n
		}
		out[to] = v
	}
	return out
}
