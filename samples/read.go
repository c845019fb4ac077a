package samples

import (
	"bufio"
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// File is the contents of a file of samples. Every number is finite, or NaN where its
// Kind is Missing. Shape is nil unless a sample has several axes.
type File struct {
	Header
	X          []float32 // [Sets, N, Dim]; only a rounded copy if there are Values
	Values     []float64 // the same in full precision, if there are Kinds
	LogWeights []float64 // [Sets, N], or nil
	Notes      []string  // what was ignored, for the user to see

	labels [][2]float64 // each row's set and sample, if a table's have gaps
}

// Samples returns a view of the file's sets, in float32.
func (f *File) Samples() *Samples {
	return &Samples{First: f.FirstSet, N: f.N, Dim: f.Dim, X: f.X, LogWeights: f.LogWeights}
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
	case bytes.HasPrefix(data, []byte(zipMagic)) && extension(path) != ".xlsx":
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
	var a arrays
	var err error
	if descr, _, _ := npy.ReadHeader(bufio.NewReader(bytes.NewReader(data))); strings.HasSuffix(descr, "f8") {
		a.shape, a.values, err = npy.DecodeAs[float64](data)
	} else {
		a.shape, a.x, err = npy.DecodeAs[float32](data)
	}
	if err != nil {
		return nil, err
	}
	return a.file()
}

// arrays is what a binary file holds. Whatever it lacks is zero.
type arrays struct {
	names   []string
	shape   []int
	x       []float32
	values  []float64 // in place of x, if the array is float64
	weights npy.Array
	record  string
}

// file checks that the arrays and the record agree, and joins them.
func (a arrays) file() (*File, error) {
	r, err := decodeRecord([]byte(a.record))
	if err != nil {
		return nil, err
	}
	if a.values != nil {
		a.x = convert(make([]float32, 0, len(a.values)), a.values)
	}
	if a.x == nil {
		return nil, fault.Input("there is no array called samples among %.40q; save the samples under that name", a.names[:min(len(a.names), 10)])
	}
	if len(a.shape) == 0 || len(a.x) == 0 {
		return nil, fault.Input("an array of shape %v holds no samples; save one of shape [sets, n, d]", a.shape)
	}
	shape := a.shape
	if len(shape) < 3 {
		shape = []int{1, shape[0], len(a.x) / shape[0]}
	}
	h, err := headerOf(shape, len(a.x)/(shape[0]*shape[1]), a.weights.Data != nil, r)
	if s := a.weights.Shape; h.Weighted && !slices.Equal(s, []int{h.Sets, h.N}) && !slices.Equal(s, []int{h.Sets * h.N}) {
		return nil, fault.Input("log_weight has shape %v, but the samples need [%d %d]; give one for each sample", s, h.Sets, h.N)
	}
	if err != nil {
		return nil, err
	}
	f := &File{Header: h, X: a.x, LogWeights: a.weights.Data}
	if h.Kinds != nil && a.values == nil {
		a.values = convert[float64](nil, a.x)
	}
	if h.Kinds != nil {
		f.Values = a.values
	}
	done := 0
	err = f.parts(func(h Header, x, logWeights []float64) error {
		skipped := done
		done += len(x) / (h.N * h.Dim)
		return h.checkValues(skipped, x, logWeights)
	})
	// An array from elsewhere keeps what float32 would lose.
	if h.Kinds == nil && slices.ContainsFunc(a.values, func(v float64) bool { return float64(float32(v)) != v }) {
		f.Kinds, f.Values = make([]Kind, h.Dim), a.values
	}
	return f, err
}

// parts shows the file's sets to visit, a few at a time, so that float32 is never widened all at once.
func (f *File) parts(visit Visitor) error {
	if f.Values != nil {
		return visit(f.Header, f.Values, f.LogWeights)
	}
	var x []float64
	most := max(1, int(partBytes)/8/(f.N*f.Dim))
	for first := 0; first < f.Sets; first += most {
		part := f.Samples().Slice(first, min(first+most, f.Sets))
		x = convert(x[:0], part.X)
		if err := visit(f.Header, x, part.LogWeights); err != nil {
			return err
		}
	}
	return nil
}

// headerOf describes an array of shape [sets, n, shape…], with its record if it has one.
func headerOf(shape []int, dim int, weighted bool, r *record) (Header, error) {
	h := Header{Sets: shape[0], N: shape[1], Dim: dim, Weighted: weighted}
	if len(shape) > 3 {
		h.Shape = shape[2:]
	}
	if r != nil {
		h.Columns, h.Kinds, h.FirstSet, h.Meta = r.Columns, r.Kinds, r.FirstSet, r.Run
	}
	return h, h.validate()
}

// checkValues checks the sets that follow the first few.
func (h Header) checkValues(skipped int, x, logWeights []float64) error {
	if i := h.firstInvalid(x, logWeights); i >= 0 {
		return fault.Input("sample %d of set %d, or its weight, %s; correct it or remove its set",
			i%h.N, h.FirstSet+skipped+i/h.N, h.invalid())
	}
	return nil
}
