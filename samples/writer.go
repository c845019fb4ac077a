package samples

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// encoder is one format's part of a Writer.
type encoder interface {
	write(x, logWeights []float64) error
	// finish writes out all that remains, before the file is committed.
	finish() error
}

// formats starts an encoder for each extension. One that needs a second file
// stores it in the Writer.
var formats = map[string]func(w *Writer) (encoder, error){
	".csv":         startCSV,
	".npz":         startNPZ,
	".safetensors": startSafetensors,
}

// Writer streams sets of samples, in memory that does not grow with their
// number. Equal samples give equal bytes. After an error, every call fails.
type Writer struct {
	header  Header
	path    string
	file    *safefile.File // nil for NewCSV and NewNPZ
	record  *safefile.File // beside a CSV file; committed after it
	scratch *safefile.File // never committed
	encoder encoder
	sets    int // written so far
	err     error
}

// checkName returns an error unless path has the extension of a known format.
func checkName(path string) error {
	if formats[extension(path)] == nil {
		return fault.Input("cannot tell the format of %s from its name; end it with .csv, .npz or .safetensors", path)
	}
	return nil
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// Create starts a file in the format of path's extension. An earlier file stays
// whole until Commit. The caller must call Commit or Abort.
func Create(path string, h Header) (*Writer, error) {
	if err := checkName(path); err != nil {
		return nil, err
	}
	if err := h.validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	file, err := safefile.Create(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{header: h, path: path, file: file}
	if w.encoder, err = formats[extension(path)](w); err != nil {
		w.Abort()
		return nil, err
	}
	return w, nil
}

// Write saves some sets, with no names and no record. Create takes those, and any number of sets.
func Write(path string, s *Samples) error {
	if s.N < 1 || s.Dim < 1 {
		return fault.Input("%s: there are no samples to write", path)
	}
	h := Header{Sets: s.Sets(), FirstSet: s.First, N: s.N, Dim: s.Dim, Weighted: s.LogWeights != nil}
	return (&File{Header: h, X: s.X, LogWeights: s.LogWeights}).Save(path)
}

// Save writes the samples with their record, in the format of path's extension.
func (f *File) Save(path string) error {
	w, err := Create(path, f.Header)
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := f.parts(func(_ Header, x, logWeights []float64) error { return w.WriteValues(x, logWeights) }); err != nil {
		return err
	}
	return w.Commit()
}

// NewCSV writes CSV to out, without a record. An error in h comes from the
// first Write.
func NewCSV(out io.Writer, h Header) *Writer {
	w := &Writer{header: h, path: "the output", err: h.validate()}
	if w.err == nil {
		w.encoder = newCSVEncoder(out, h)
	}
	return w
}

// NewNPZ is NewCSV for a .npz archive, which has its record. It holds the log weights in memory until Commit.
func NewNPZ(out io.Writer, h Header) *Writer {
	w := &Writer{header: h, path: "the output", err: h.validate()}
	if w.err == nil {
		weights := new(bytes.Buffer)
		w.encoder, w.err = newNPZEncoder(out, h, weights, weights)
	}
	return w
}

// Write appends whole sets of finite numbers. logWeights has an entry for each
// sample if the header is Weighted, and is empty otherwise.
func (w *Writer) Write(x []float32, logWeights []float64) error {
	return w.WriteValues(convert[float64](nil, x), logWeights)
}

// WriteValues is Write in full precision, which the file keeps if its header has Kinds.
func (w *Writer) WriteValues(x, logWeights []float64) error {
	if w.err == nil {
		w.err = w.check(x, logWeights)
	}
	if w.err == nil {
		w.err = w.encoder.write(x, logWeights)
		w.sets += len(x) / (w.header.N * w.header.Dim)
	}
	return w.err
}

func (w *Writer) check(x, logWeights []float64) error {
	h, weights := w.header, 0
	if h.Weighted {
		weights = len(x) / h.Dim
	}
	switch size := h.N * h.Dim; {
	case len(x)%size != 0 || len(logWeights) != weights:
		return fmt.Errorf("%s: got %d numbers and %d log weights, want whole sets of %d and %d log weights", w.path, len(x), len(logWeights), size, weights)
	case w.sets+len(x)/size > h.Sets:
		return fmt.Errorf("%s: got more than the %d sets announced", w.path, h.Sets)
	}
	if i := h.firstInvalid(x, logWeights); i >= 0 {
		return fmt.Errorf("%s: sample %d of set %d, or its weight, %s; check the model",
			w.path, i%h.N, h.FirstSet+w.sets+i/h.N, h.invalid())
	}
	return nil
}

// Commit completes the file. It fails, and aborts, unless every set was written.
func (w *Writer) Commit() error {
	defer w.Abort()
	if w.err != nil {
		return w.err
	}
	if w.sets != w.header.Sets {
		return fmt.Errorf("%s: got only %d of %d sets", w.path, w.sets, w.header.Sets)
	}
	err := w.encoder.finish()
	for _, f := range []*safefile.File{w.file, w.record} {
		if f != nil && err == nil {
			err = f.Commit()
		}
	}
	return err
}

// Abort discards the file. After Commit it does nothing, so it can be deferred.
func (w *Writer) Abort() {
	for _, f := range []*safefile.File{w.file, w.record, w.scratch} {
		if f != nil {
			f.Abort()
		}
	}
	if w.err == nil {
		w.err = errors.New(w.path + " is already closed")
	}
}
