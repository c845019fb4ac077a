package safetensors

import (
	"encoding/binary"
	"io"
	"math"
	"slices"
)

// Fill converts the tensor that is called name into dst, which must have as many elements as its shape.
func (raw *Raw) Fill(dst []float32, name string) error {
	if raw.fillFast(dst, name) {
		return nil
	}
	values, err := Values[float32](raw, name)
	copy(dst, values)
	return err
}

// fillFast reports whether the tensor is F32 or F16 and fits dst, and if so converts it.
func (raw *Raw) fillFast(dst []float32, name string) bool {
	e := raw.Entries[name]
	data := raw.body[e.Offsets[0]:e.Offsets[1]]
	switch {
	case e.DType == "F32" && len(data) == 4*len(dst):
		for i := range dst {
			dst[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:]))
		}
	case e.DType == "F16" && len(data) == 2*len(dst):
		widen(dst, data)
	default:
		return false
	}
	return true
}

// writeFloats writes x as F32, through a buffer.
func writeFloats(w io.Writer, x []float32, buffer []byte) error {
	for part := range slices.Chunk(x, len(buffer)/4) {
		for i, value := range part {
			binary.LittleEndian.PutUint32(buffer[4*i:4*i+4], math.Float32bits(value))
		}
		if _, err := w.Write(buffer[:4*len(part)]); err != nil {
			return err
		}
	}
	return nil
}
