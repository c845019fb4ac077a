package safetensors

import (
	"encoding/binary"
	"math"
	"sync"
)

// RoundHalf returns the nearest number that F16 holds, within ±65,504.
func RoundHalf(x float32) float32 {
	_, exponent := math.Frexp(float64(x))
	spacing := math.Ldexp(1, max(exponent-11, -24))
	return float32(min(max(math.RoundToEven(float64(x)/spacing)*spacing, -65504), 65504))
}

// halves returns the F16 bits of numbers that it holds exactly.
func halves(x []float32) []uint16 {
	bits := make([]uint16, len(x))
	for i, v := range x {
		// Scaling by 2^−112 moves the exponent's bias from 127 to 15, subnormal numbers included.
		wide := math.Float32bits(v * 0x1p-112)
		bits[i] = uint16(wide>>16&0x8000 | wide>>13&0x7fff)
	}
	return bits
}

// wide holds the value of every F16, which has a sign, 5 bits of exponent and 10 of fraction.
var wide = sync.OnceValue(func() *[1 << 16]float32 {
	table := new([1 << 16]float32)
	for bits := range uint32(1 << 15) {
		value := math.Float32frombits(bits<<13 + (127-15)<<23)
		switch bits >> 10 {
		case 0:
			value = float32(bits) * 0x1p-24
		case 31:
			value = math.Float32frombits(bits<<13 | 0x7f800000)
		}
		table[bits], table[bits|1<<15] = value, -value
	}
	return table
})

// widen fills dst from little-endian F16.
func widen(dst []float32, data []byte) {
	table := wide()
	for ; len(dst) >= 4 && len(data) >= 8; dst, data = dst[4:], data[8:] {
		four := binary.LittleEndian.Uint64(data)
		dst[0], dst[1] = table[uint16(four)], table[uint16(four>>16)]
		dst[2], dst[3] = table[uint16(four>>32)], table[four>>48]
	}
	for i := range dst {
		dst[i] = table[binary.LittleEndian.Uint16(data[2*i:])]
	}
}
