package safetensors

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// Encode writes f with its tensors as F32, in the order of their names. Equal
// files give equal bytes.
func Encode(w io.Writer, f *File) error {
	names := slices.Sorted(maps.Keys(f.Tensors))
	entries := make(map[string]Entry, len(names))
	var offset int64
	for _, name := range names {
		t, count := f.Tensors[name], 1
		for _, n := range t.Shape {
			count *= n
		}
		if count != len(t.Data) {
			return fmt.Errorf("safetensors: tensor %q has shape %v but %d values", name, t.Shape, len(t.Data))
		}
		dtype, end := "F32", offset+4*int64(count)
		if f.Compact && count >= 1024 && count%2 == 0 && !slices.ContainsFunc(t.Data, func(x float32) bool { return RoundHalf(x) != x }) {
			dtype, end = "F16", offset+2*int64(count)
		}
		entries[name], offset = Entry{dtype, t.Shape, [2]int64{offset, end}}, end
	}
	header, err := Header(f.Metadata, entries)
	if err != nil {
		return err
	}
	if _, err := w.Write(header); err != nil {
		return err
	}
	buffer := make([]byte, 1<<15)
	for _, name := range names {
		if data := f.Tensors[name].Data; entries[name].DType == "F16" {
			err = binary.Write(w, binary.LittleEndian, halves(data))
		} else {
			err = writeFloats(w, data, buffer)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Header returns the bytes that precede the data, padded to a multiple of 8.
// The entries must cover the data without gaps.
func Header(metadata map[string]string, entries map[string]Entry) ([]byte, error) {
	fields := map[string]any{}
	if len(metadata) > 0 {
		fields[metadataKey] = metadata
	}
	for name, e := range entries {
		if name == metadataKey {
			return nil, fmt.Errorf("safetensors: a tensor cannot be called %s", name)
		}
		e.Shape = append([]int{}, e.Shape...) // a scalar's shape is [], not null
		fields[name] = e
	}
	header, err := json.Marshal(fields)
	if err != nil {
		return nil, err
	}
	for len(header)%8 != 0 {
		header = append(header, ' ')
	}
	if len(header) > limit.HeaderBytes {
		return nil, fmt.Errorf("safetensors: the header takes %d bytes, above the limit of %d", len(header), limit.HeaderBytes)
	}
	return append(binary.LittleEndian.AppendUint64(nil, uint64(len(header))), header...), nil
}
