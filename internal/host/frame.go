package host

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"unsafe"
)

// Protocol is the version of the frames. The Python package refuses a binary that speaks another.
const Protocol = 3

// A frame is the lengths of a header and of a payload, as two little-endian uint64, then the
// header in JSON, and then the payload: little-endian numbers in row-major order.
const prefixBytes = 16

// Lengths above these can only come from a stream that holds no frames.
const mostHeader, mostPayload = 1 << 26, 1 << 34

// Header is the part of a frame that says what it is, under the key "kind".
type Header = map[string]any

type frame struct{ header, payload []byte }

// encode returns a frame whose payload is some slices of numbers, one after another.
func encode(h Header, arrays ...any) ([]byte, error) {
	header, err := json.Marshal(h)
	if err != nil {
		return nil, err
	}
	size := 0
	for _, array := range arrays {
		size += binary.Size(array)
	}
	data := make([]byte, 0, prefixBytes+len(header)+size)
	data = binary.LittleEndian.AppendUint64(data, uint64(len(header)))
	data = binary.LittleEndian.AppendUint64(data, uint64(size))
	data = append(data, header...)
	for _, array := range arrays {
		if states, ok := array.([]float32); ok {
			data = append(data, bytesOf(states)...)
		} else if data, err = binary.Append(data, binary.LittleEndian, array); err != nil {
			return nil, err
		}
	}
	return data, nil
}

// bytesOf returns the memory of some numbers. Every processor that the Python package runs on is little-endian.
func bytesOf(x []float32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 4*len(x))
}

func readFrame(r io.Reader) (frame, error) {
	var prefix [prefixBytes]byte
	if _, err := io.ReadFull(r, prefix[:]); err != nil {
		return frame{}, err
	}
	header, payload := binary.LittleEndian.Uint64(prefix[:]), binary.LittleEndian.Uint64(prefix[8:])
	if header > mostHeader || payload > mostPayload {
		return frame{}, fmt.Errorf("a frame cannot have %d and %d bytes", header, payload)
	}
	data := make([]byte, header+payload)
	if _, err := io.ReadFull(r, data); err != nil {
		return frame{}, err
	}
	return frame{data[:header], data[header:]}, nil
}
