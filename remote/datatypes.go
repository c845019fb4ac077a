package remote

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
)

// datatype is one of the protocol's types of number.
type datatype struct {
	bytes     int
	whole     bool
	low, high float64
}

var datatypes = map[string]datatype{
	"FP16":  {2, false, -65504, 65504},
	"FP32":  {4, false, -math.MaxFloat32, math.MaxFloat32},
	"FP64":  {8, false, -math.MaxFloat64, math.MaxFloat64},
	"BOOL":  {1, true, 0, 1},
	"UINT8": {1, true, 0, math.MaxUint8},
	"INT8":  {1, true, math.MinInt8, math.MaxInt8},
	"INT16": {2, true, math.MinInt16, math.MaxInt16},
	"INT32": {4, true, math.MinInt32, math.MaxInt32},
	"INT64": {8, true, -(1 << 53), 1 << 53}, // Beyond these, a float64 skips whole numbers.
}

// encode returns values in the named type: as little-endian bytes, or else as JSON with a comma after each.
func encode[T float32 | float64](name string, values []T, asBinary bool) ([]byte, error) {
	d, known := datatypes[name]
	if !known {
		return nil, fmt.Errorf("the type %.20q is not one that sriw can send", name)
	}
	data := make([]byte, 0, d.bytes*len(values)+8)
	for _, value := range values {
		x := float64(value)
		if fits := x >= d.low && x <= d.high; !fits || d.whole && x != math.Trunc(x) {
			return nil, fmt.Errorf("%v is not a value of the type %s", value, name)
		}
		if asBinary {
			end := len(data) + d.bytes
			data = binary.LittleEndian.AppendUint64(data, d.bits(x))[:end]
		} else {
			data = append(d.appendText(data, x), ',')
		}
	}
	return data, nil
}

func (d datatype) bits(x float64) uint64 {
	switch {
	case d.whole:
		return uint64(int64(x))
	case d.bytes == 2:
		return halfBits(x)
	case d.bytes == 4:
		return uint64(math.Float32bits(float32(x)))
	}
	return math.Float64bits(x)
}

func (d datatype) appendText(text []byte, x float64) []byte {
	switch {
	case d.high == 1:
		return strconv.AppendBool(text, x == 1)
	case d.whole:
		return strconv.AppendInt(text, int64(x), 10)
	}
	return strconv.AppendFloat(text, x, 'g', -1, 8*max(d.bytes, 4))
}

// halfBits rounds x to IEEE 754's binary16, whose values are m·2^(e−10) for e ≥ −14 and a whole m < 2048.
// The bits are 1024·(e + 14) + m, so an m that rounds up to 2048 carries into the exponent.
func halfBits(x float64) uint64 {
	e := max(math.Ilogb(x), -14)
	m := math.RoundToEven(math.Ldexp(math.Abs(x), 10-e))
	sign := math.Float64bits(x) >> 63 << 15
	return sign | uint64(1024*(e+14)+int(m))
}
