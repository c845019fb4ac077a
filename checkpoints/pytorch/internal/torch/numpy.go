package torch

import (
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/npy"
)

// A file often holds the data's mean and standard deviation as NumPy arrays or
// Python numbers. These stand-ins keep enough of them to read short vectors.
// Whatever they do not understand they ignore, since the weights do not depend on it.

// dtype stands for numpy.dtype. Its state is (version, byte order, …).
type dtype struct{ order, kind string }

func (d *dtype) PySetState(state any) error {
	if fields := itemsOf(state); len(fields) > 1 {
		d.order, _ = fields[1].(string)
	}
	return nil
}

// array stands for a NumPy array or scalar. An array's state is (version, shape, dtype, is Fortran, bytes).
type array struct{ dtype, content any }

func (a *array) PySetState(state any) error {
	if fields := itemsOf(state); len(fields) == 5 {
		a.dtype, a.content = fields[2], fields[4]
	}
	return nil
}

// latin1 is how protocol 2 holds bytes: as text with one character for each.
type latin1 string

// numpyClass returns the stand-in for a name that is no part of a tensor.
func numpyClass(module, name string) any {
	var build func(args []any) any
	switch strings.Replace(module, "._core", ".core", 1) + "." + name {
	case "numpy.dtype":
		build = func(args []any) any {
			kind, _ := args[0].(string)
			return &dtype{kind: kind}
		}
	case "numpy.core.multiarray._reconstruct":
		build = func([]any) any { return new(array) }
	case "numpy.core.multiarray.scalar":
		build = func(args []any) any { return &array{args[0], args[1]} }
	case "_codecs.encode":
		build = func(args []any) any {
			text, _ := args[0].(string)
			return latin1(text)
		}
	default:
		return opaque{name}
	}
	return function(func(args ...any) (any, error) {
		if len(args) < 2 {
			return opaque{name}, nil
		}
		return build(args), nil
	})
}

// numbers returns the elements of a short array of floats, or nil.
func (a *array) numbers() []float32 {
	raw, _ := a.content.([]byte)
	if text, ok := a.content.(latin1); ok && len(text) <= 16*maxItems {
		for _, character := range text {
			raw = append(raw, byte(character))
		}
	}
	d, ok := a.dtype.(*dtype)
	if !ok || d.kind != "f4" && d.kind != "f8" {
		return nil
	}
	count := len(raw) / int(d.kind[1]-'0')
	if count == 0 || count > maxItems {
		return nil
	}
	values, err := npy.Values[float32](d.order+d.kind, []int{count}, raw)
	if err != nil {
		return nil
	}
	return values
}

// numbersOf returns a float, a short list of Python numbers or a short NumPy array as a vector, and anything else as nil.
func numbersOf(value any) (numbers []float32) {
	switch v := value.(type) {
	case float64:
		return []float32{float32(v)}
	case *array:
		return v.numbers()
	}
	for _, item := range itemsOf(value) {
		switch v := item.(type) {
		case float64:
			numbers = append(numbers, float32(v))
		case int:
			numbers = append(numbers, float32(v))
		default:
			return nil
		}
	}
	return numbers
}
