package onnxfile

import (
	"fmt"
	"math"
)

// Type is the type of a tensor's elements.
type Type int32

// The types that can be read.
const (
	Float32  Type = 1
	Uint8    Type = 2
	Int8     Type = 3
	Uint16   Type = 4
	Int16    Type = 5
	Int32    Type = 6
	Int64    Type = 7
	Bool     Type = 9
	Float16  Type = 10
	Float64  Type = 11
	Uint32   Type = 12
	Uint64   Type = 13
	BFloat16 Type = 16
)

var types = map[Type]struct {
	name  string
	bytes int
}{
	Float32: {"float32", 4}, Float64: {"float64", 8}, Float16: {"float16", 2}, BFloat16: {"bfloat16", 2},
	Int8: {"int8", 1}, Int16: {"int16", 2}, Int32: {"int32", 4}, Int64: {"int64", 8},
	Uint8: {"uint8", 1}, Uint16: {"uint16", 2}, Uint32: {"uint32", 4}, Uint64: {"uint64", 8}, Bool: {"bool", 1},
}

func (t Type) String() string {
	switch {
	case t.Known():
		return types[t].name
	case t == 0:
		return "no tensor"
	case t == 8:
		return "string"
	case t == 14 || t == 15:
		return "complex"
	case t > BFloat16 && t <= 28:
		return "8 bits or fewer"
	}
	return fmt.Sprintf("type %d", int32(t))
}

// Known reports whether tensors of the type can be read.
func (t Type) Known() bool { return types[t].bytes > 0 }

// IsFloat reports whether the type is a known one with fractions.
func (t Type) IsFloat() bool { return t == Float32 || t == Float64 || t == Float16 || t == BFloat16 }

// Wrap returns what is left of x in an integer type, or in Bool.
func (t Type) Wrap(x int64) int64 {
	switch t {
	case Bool:
		if x != 0 {
			return 1
		}
	case Int8:
		return int64(int8(x))
	case Int16:
		return int64(int16(x))
	case Int32:
		return int64(int32(x))
	case Uint8:
		return int64(uint8(x))
	case Uint16:
		return int64(uint16(x))
	case Uint32:
		return int64(uint32(x))
	}
	return x
}

// float returns the number that some bits stand for.
func (t Type) float(bits uint64) float32 {
	switch t {
	case Float64:
		return float32(math.Float64frombits(bits))
	case BFloat16:
		return math.Float32frombits(uint32(bits) << 16)
	case Float16:
		wide := uint32(bits&0x8000)<<16 | uint32(bits&0x7fff)<<13
		if bits&0x7c00 == 0x7c00 { // It is infinite, or NaN.
			return math.Float32frombits(wide | 0x7f800000)
		}
		return math.Float32frombits(wide) * 0x1p112 // This moves the exponent's bias from 15 to 127.
	}
	return math.Float32frombits(uint32(bits))
}
