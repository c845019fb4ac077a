// Package safetensors reads and writes the safetensors format: the length of a
// header in 8 bytes, the header in JSON, then each tensor's little-endian data.
//
// Errors in reading are marked as bad input; the caller adds the file's name.
package safetensors

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

const metadataKey = "__metadata__"

// Tensor is an array in C order.
type Tensor struct {
	Shape []int
	Data  []float32
}

// File is the contents of a safetensors file.
type File struct {
	Metadata map[string]string
	Tensors  map[string]Tensor
	// Compact makes Encode write as F16 each large tensor that loses nothing by it.
	Compact bool
}

// Entry describes a tensor in the header.
type Entry struct {
	DType   string   `json:"dtype"`
	Shape   []int    `json:"shape"`
	Offsets [2]int64 `json:"data_offsets"` // its bytes, counted from the header's end
}

// Raw is a file whose tensors have been located but not yet converted.
type Raw struct {
	Metadata map[string]string
	Entries  map[string]Entry
	body     []byte
}

var numpyTypes = map[string]string{
	"F16": "<f2", "BF16": npy.BFloat16, "F32": "<f4", "F64": "<f8", "BOOL": "|b1",
	"I8": "|i1", "I16": "<i2", "I32": "<i4", "I64": "<i8",
	"U8": "|u1", "U16": "<u2", "U32": "<u4", "U64": "<u8",
}

// Decode reads a file, converting every tensor to float32.
func Decode(data []byte) (*File, error) {
	raw, err := Parse(data)
	if err != nil {
		return nil, err
	}
	f := &File{Metadata: raw.Metadata, Tensors: make(map[string]Tensor, len(raw.Entries))}
	for _, name := range slices.Sorted(maps.Keys(raw.Entries)) {
		values, err := Values[float32](raw, name)
		if err != nil {
			return nil, err
		}
		f.Tensors[name] = Tensor{raw.Entries[name].Shape, values}
	}
	return f, nil
}

// Sniff reports whether data begins as a safetensors file does.
func Sniff(data []byte) bool {
	return len(data) > 8 && data[8] == '{' && binary.LittleEndian.Uint16(data[6:]) == 0
}

// Parse reads the header of a file in memory, whose tensors must be within the limits.
func Parse(data []byte) (*Raw, error) {
	raw, body, err := ReadHeader(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
	if err != nil {
		return nil, err
	}
	raw.body = data[int64(len(data))-body.Size():]
	total := 0
	for _, name := range slices.Sorted(maps.Keys(raw.Entries)) {
		count, err := npy.Count(raw.Entries[name].Shape)
		if err != nil {
			return nil, fmt.Errorf("tensor %.80q: %w", name, err)
		}
		if total += count; total > limit.FileNumbers {
			return nil, memory.Exceeded("the tensors are above the limit of %d numbers; use a smaller file", limit.FileNumbers)
		}
	}
	return raw, nil
}

// ReadHeader checks the header against the size of the file, and returns it
// with the part of the file that its offsets refer to.
func ReadHeader(file *io.SectionReader) (raw *Raw, body *io.SectionReader, err error) {
	start := make([]byte, min(32, file.Size()))
	if _, err := file.ReadAt(start, 0); err != nil || !Sniff(start) {
		return nil, nil, fault.Input("expected a safetensors file, but found %s", describe(start))
	}
	size := int64(binary.LittleEndian.Uint64(start))
	if size > limit.HeaderBytes {
		return nil, nil, fault.Input("the header claims %d bytes, above the limit of %d; save or copy the file again", size, limit.HeaderBytes)
	}
	text := make([]byte, min(size, file.Size()))
	if n, _ := file.ReadAt(text, 8); int64(n) < size {
		return nil, nil, fault.Input("the file is truncated: its header needs %d bytes, but there are %d; copy it again", size, n)
	}
	body = io.NewSectionReader(file, 8+size, file.Size()-8-size)
	raw, err = decodeHeader(text, body.Size())
	return raw, body, err
}

func decodeHeader(text []byte, bodySize int64) (*Raw, error) {
	damaged := func(err error) error {
		return fault.Input("the safetensors header is damaged (%w); save or copy the file again", err)
	}
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(text, &fields); err != nil {
		return nil, damaged(err)
	}
	raw := &Raw{Entries: map[string]Entry{}}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if name == metadataKey {
			if err := json.Unmarshal(fields[name], &raw.Metadata); err != nil {
				return nil, damaged(err)
			}
			continue
		}
		var e Entry
		switch err := json.Unmarshal(fields[name], &e); {
		case err != nil:
			return nil, damaged(err)
		case e.Offsets[0] < 0 || e.Offsets[0] > e.Offsets[1]:
			return nil, damaged(fmt.Errorf("tensor %.80q has offsets %v", name, e.Offsets))
		case e.Offsets[1] > bodySize:
			return nil, fault.Input("the file is truncated: tensor %.80q needs %d bytes of data, but there are %d; copy it again", name, e.Offsets[1], bodySize)
		}
		raw.Entries[name] = e
	}
	return raw, nil
}

// NumPyType returns NumPy's name for the tensor's type, or "" if that is not known.
func (e Entry) NumPyType() string { return numpyTypes[e.DType] }

// Values converts the tensor that is called name in raw.Entries.
func Values[T float32 | float64](raw *Raw, name string) ([]T, error) {
	e := raw.Entries[name]
	descr := e.NumPyType()
	if descr == "" {
		return nil, fault.Input("tensor %.80q has type %.20q, not F16, BF16, F32, F64 or an integer; save it as float32", name, e.DType)
	}
	values, err := npy.Values[T](descr, e.Shape, raw.body[e.Offsets[0]:e.Offsets[1]])
	if err != nil {
		return nil, fmt.Errorf("tensor %.80q: %w", name, err)
	}
	return values, nil
}

// describe says what a foreign file seems to be, and what to do about it.
func describe(data []byte) string {
	const resave = "; save it with safetensors' save_file"
	switch {
	case len(data) <= 8:
		return fmt.Sprintf("only %d bytes; copy the file again", len(data))
	case bytes.HasPrefix(data, []byte("version https://git-lfs")):
		return "a Git LFS pointer; run git lfs pull"
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return "a zip archive, such as .pt or .npz" + resave
	case bytes.HasPrefix(data, []byte(npy.Magic)):
		return "a .npy array" + resave
	}
	return fmt.Sprintf("one that begins with %q; check that it is the right file", data[:min(len(data), 16)])
}
