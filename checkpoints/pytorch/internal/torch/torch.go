// Package torch reads the tensors in a file of torch.save, in its zip form or
// its older one. It interprets the pickle as data, and runs nothing.
package torch

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/nlpodyssey/gopickle/types"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// kinds holds the NumPy type of each kind of storage. It ends in the size of an element.
var kinds = map[string]string{
	"FloatStorage": "<f4", "DoubleStorage": "<f8", "HalfStorage": "<f2", "BFloat16Storage": npy.BFloat16,
	"LongStorage": "<i8", "IntStorage": "<i4", "ShortStorage": "<i2",
	"CharStorage": "|i1", "ByteStorage": "|u1", "BoolStorage": "|b1",
}

func elementSize(kind string) int { return int(kinds[kind][len(kinds[kind])-1] - '0') }

// Tensor is a tensor in a file, not yet converted.
type Tensor struct {
	// Name is its key in its dictionary or its index in its list, and Within
	// holds the keys and indices that lead there, joined by slashes.
	Name, Within string
	Shape        []int
	// Listed says that a list or a tuple lies on the way to it.
	Listed bool
	// Plain says that it is no tensor of PyTorch, but a number, or a list or NumPy vector of numbers.
	Plain bool

	numbers []float32 // if Plain
	storage storage
	offset  int
	strides []int
	reader  *reader
}

type reader struct {
	kinds map[string]string // by the key of a storage
	bytes func(key string) ([]byte, error)
}

// Read lists a file's tensors in the order in which they were saved.
func Read(data []byte) ([]Tensor, error) {
	r := &reader{kinds: map[string]string{}}
	open := r.openLegacy
	if bytes.HasPrefix(data, []byte("PK")) {
		open = r.openZip
	}
	root, err := open(data)
	if fault.IsInput(err) { // a limit
		return nil, err
	}
	if err != nil {
		return nil, fault.Input("not a whole file of torch.save: %w", err)
	}
	if object, ok := root.(opaque); ok {
		return nil, fault.Input("it holds a pickled %.60s, which only Python can rebuild: save model.state_dict() instead", object.name)
	}
	return collect(root)
}

func (r *reader) openZip(data []byte) (any, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	files, root := map[string]*zip.File{}, ""
	for _, f := range archive.File {
		if files[f.Name] = f; path.Base(f.Name) == "data.pkl" {
			root = path.Dir(f.Name)
		}
	}
	budget := uint64(2 * limit.FileBytes) // for all that is unpacked, repeats included
	read := func(name string) ([]byte, error) {
		f := files[path.Join(root, name)]
		if f == nil {
			return nil, fmt.Errorf("%.60q is missing from the archive", name)
		}
		if f.UncompressedSize64 > min(budget, uint64(limit.FileBytes)) {
			return nil, memory.Exceeded("the archive unpacks to more than the limit of %d bytes", limit.FileBytes)
		}
		budget -= f.UncompressedSize64
		content, err := f.Open()
		if err != nil {
			return nil, err
		}
		unpacked, err := io.ReadAll(content)                 // It stops at the size that was checked.
		if errors.Is(err, zip.ErrChecksum) && f.CRC32 == 0 { // torch.serialization.set_crc32_options(False)
			return unpacked, nil
		}
		return unpacked, err
	}
	if files[path.Join(root, "constants.pkl")] != nil {
		return nil, errors.New("it is a TorchScript program; save model.state_dict() instead")
	}
	if order, err := read("byteorder"); err == nil && string(order) != "little" {
		return nil, errors.New("it was saved on a big-endian machine")
	}
	r.bytes = func(key string) ([]byte, error) { return read("data/" + key) }
	if data, err = read("data.pkl"); err != nil {
		return nil, err
	}
	value, _, err := r.unpickle(data)
	return value, err
}

// openLegacy reads five pickles (a magic number, a version, facts of the
// system, the object and its storages' keys) and then each storage.
func (r *reader) openLegacy(data []byte) (_ any, err error) {
	var values [5]any
	for i := range values {
		if values[i], data, err = r.unpickle(data); err != nil {
			return nil, err
		}
	}
	keys, ok := values[4].(*types.List)
	if !ok {
		return nil, errors.New("it has no list of storages")
	}
	storages := map[string][]byte{}
	for _, item := range *keys {
		key, _ := item.(string)
		kind := r.kinds[key]
		if kinds[kind] == "" || len(data) < 8 || binary.LittleEndian.Uint64(data) > uint64((len(data)-8)/elementSize(kind)) {
			return nil, fmt.Errorf("the storage %.40q is cut short or of an unknown type", key)
		}
		end := 8 + int(binary.LittleEndian.Uint64(data))*elementSize(kind)
		storages[key], data = data[8:end], data[end:]
	}
	r.bytes = func(key string) ([]byte, error) { return storages[key], nil }
	return values[3], nil
}

// Values returns the tensor's elements in row-major order.
func (t Tensor) Values() ([]float32, error) {
	if t.Plain {
		return t.numbers, nil
	}
	count, err := npy.Count(t.Shape)
	if err != nil {
		return nil, err
	}
	if !strings.Contains(kinds[t.storage.kind], "f") || len(t.strides) != len(t.Shape) {
		return nil, fault.Input("the tensor %.60q is not of a floating-point type", t.Name)
	}
	raw, err := t.reader.bytes(t.storage.key)
	if err != nil {
		return nil, fault.Input("the tensor %.60q: %w", t.Name, err)
	}
	size := elementSize(t.storage.kind)
	packed := make([]byte, 0, min(count*size, len(raw)))
	for i := range count {
		at := t.offset
		for axis := len(t.Shape) - 1; axis >= 0; axis-- {
			at, i = at+i%t.Shape[axis]*t.strides[axis], i/t.Shape[axis]
		}
		if at < 0 || at >= len(raw)/size {
			return nil, fault.Input("the tensor %.60q reaches beyond its storage", t.Name)
		}
		packed = append(packed, raw[at*size:][:size]...)
	}
	return npy.Values[float32](kinds[t.storage.kind], t.Shape, packed)
}
