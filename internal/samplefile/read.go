package samplefile

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/internal/fault"
	"github.com/sriw-flow/sriw/internal/limit"
	"github.com/sriw-flow/sriw/internal/npy"
	"github.com/sriw-flow/sriw/internal/safefile"
	"github.com/sriw-flow/sriw/internal/safetensors"
)

// File is the contents of a file of samples. Every number is finite. Shape is
// nil unless a sample has several axes.
type File struct {
	Header
	X          []float32 // [Sets, N, Dim]
	LogWeights []float64 // [Sets, N], or nil
	Notes      []string  // what was ignored, for the user to see

	labels [][2]float64 // each row's set and sample, if a table's have gaps
}

// Read reads what a Writer wrote, whatever the file is now called. It also
// reads a .npy array, or an array called samples in .npz or safetensors, of
// shape [sets, n, shape…], [n, d] or [n]; and any table, whose rows may come in
// any order and are one set if there is no column called set.
func Read(path string) (*File, error) {
	data, err := safefile.Read(path, limit.FileBytes)
	if err != nil {
		return nil, err
	}
	var read func([]byte) (*File, error)
	switch {
	case bytes.HasPrefix(data, []byte(npy.Magic)):
		read = readNPY
	case bytes.HasPrefix(data, []byte("PK\x03\x04")) && extension(path) != ".xlsx":
		read = readNPZ
	case safetensors.Sniff(data):
		read = readSafetensors
	default:
		return readCSV(path, data)
	}
	f, err := read(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func readNPY(data []byte) (*File, error) {
	x, err := npy.Decode(data)
	if err != nil {
		return nil, err
	}
	return arrays{shape: x.Shape, x: narrow(x.Data)}.file()
}

// arrays is what a binary file holds. Whatever it lacks is zero.
type arrays struct {
	names   []string
	shape   []int
	x       []float32
	weights npy.Array
	record  string
}

// file checks that the arrays and the record agree, and joins them.
func (a arrays) file() (*File, error) {
	r, err := decodeRecord([]byte(a.record))
	if err != nil {
		return nil, err
	}
	if a.x == nil {
		return nil, fault.Input("there is no array called samples among %.40q; save the samples under that name", a.names[:min(len(a.names), 10)])
	}
	if len(a.shape) == 0 || len(a.x) == 0 {
		return nil, fault.Input("an array of shape %v holds no samples; save one of shape [sets, n, d]", a.shape)
	}
	f := &File{Header: Header{Sets: 1, N: a.shape[0], Weighted: a.weights.Data != nil}, X: a.x, LogWeights: a.weights.Data}
	if len(a.shape) >= 3 {
		f.Sets, f.N = a.shape[0], a.shape[1]
	}
	if len(a.shape) > 3 {
		f.Shape = a.shape[2:]
	}
	f.Dim = len(a.x) / (f.Sets * f.N)
	if s := a.weights.Shape; f.Weighted && !slices.Equal(s, []int{f.Sets, f.N}) && !slices.Equal(s, []int{f.Sets * f.N}) {
		return nil, fault.Input("log_weight has shape %v, but the samples need [%d %d]; give one for each sample", s, f.Sets, f.N)
	}
	if r != nil {
		f.Columns, f.FirstSet, f.Meta = r.Columns, r.FirstSet, r.Run
	}
	if err := f.validate(); err != nil {
		return nil, err
	}
	if i := firstNonFinite(f.X, f.LogWeights, f.Dim); i >= 0 {
		return nil, fault.Input("sample %d of set %d, or its weight, is not finite; correct it or remove its set", i%f.N, f.FirstSet+i/f.N)
	}
	return f, nil
}

func narrow(values []float64) []float32 {
	out := make([]float32, len(values))
	for i, v := range values {
		out[i] = float32(v)
	}
	return out
}
