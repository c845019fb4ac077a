package npy

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// BFloat16 names, for Values, a type that NumPy itself lacks.
const BFloat16 = "<bf2"

// elements converts the bits of one element. A key ends with the size in bytes.
var elements = map[string]func(bits uint64) float64{
	"f2":  float16,
	"bf2": func(b uint64) float64 { return float64(math.Float32frombits(uint32(b) << 16)) },
	"f4":  func(b uint64) float64 { return float64(math.Float32frombits(uint32(b))) },
	"f8":  math.Float64frombits,
	"i1":  integer[int8], "i2": integer[int16], "i4": integer[int32], "i8": integer[int64],
	"u1": integer[uint64], "u2": integer[uint64], "u4": integer[uint64], "u8": integer[uint64],
	"b1": func(b uint64) float64 { return float64(min(b, 1)) },
}

// Values converts the raw data of an array whose NumPy type is descr. It
// allocates only once the shape agrees with the length of raw.
func Values[T float32 | float64](descr string, shape []int, raw []byte) ([]T, error) {
	return ValuesUpTo[T](descr, shape, raw, limit.FileNumbers)
}

// ValuesUpTo is Values with another limit on the number of elements.
func ValuesUpTo[T float32 | float64](descr string, shape []int, raw []byte, most int) ([]T, error) {
	kind := strings.TrimLeft(descr, "<>|=")
	convert, ok := elements[kind]
	if !ok {
		return nil, fault.Input("the array has type %.20q, not real numbers; convert it with astype('float64')", descr)
	}
	count, err := countUpTo(shape, most)
	if err != nil {
		return nil, err
	}
	size := int(kind[len(kind)-1] - '0')
	if len(raw) != count*size {
		return nil, fault.Input("the shape %v needs %d bytes of data, but there are %d; save or copy the file again", shape, count*size, len(raw))
	}
	values := make([]T, count)
	for i := range values {
		var word [8]byte
		copy(word[:], raw[i*size:][:size])
		bits := binary.LittleEndian.Uint64(word[:])
		if descr[0] == '>' {
			bits = binary.BigEndian.Uint64(word[:]) >> (64 - 8*size)
		}
		values[i] = T(convert(bits))
	}
	return values, nil
}

func integer[T int8 | int16 | int32 | int64 | uint64](bits uint64) float64 { return float64(T(bits)) }

// float16 converts IEEE 754 binary16: a sign, 5 bits of exponent, 10 of fraction.
func float16(bits uint64) float64 {
	sign := 1 - 2*float64(bits>>15)
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}
