package safetensors

import "math"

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
