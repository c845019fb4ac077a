// Package onnxfile reads ONNX files: the graph at once, and each tensor's values when they are asked for.
// The numbers of the fields are those of onnx.proto in the ONNX standard.
package onnxfile

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// File is an ONNX model. It is not safe for concurrent use. Its errors do not name it.
type File struct {
	Producer string
	// Opset is the version of the standard's ops, or 0 if none is stated.
	Opset    int64
	Metadata map[string]string
	Graph    *Graph
	// Functions holds the file's own ops, by Node.Op.
	Functions map[string]*Function
	// Weights is the number of values in all tensors.
	Weights int64

	source *source
	folder *folder
}

// Open reads the structure of a file. Close it once its tensors have been read.
func Open(path string) (*File, error) {
	own, err := openRegular(os.Stat, os.Open, path)
	if err != nil {
		return nil, fmt.Errorf("%w; check the path and its permissions", err)
	}
	f, err := parse(own, path)
	if err != nil {
		_ = own.file.(io.Closer).Close()
	}
	return f, err
}

// Parse reads a file that is in memory, and so can have no weights beside it.
func Parse(data io.ReaderAt, size int64) (*File, error) {
	return parse(&source{file: data, size: size}, "")
}

func openRegular(stat func(string) (fs.FileInfo, error), open func(string) (*os.File, error), name string) (*source, error) {
	plain := func(err error) error {
		if wrapped, ok := errors.AsType[*fs.PathError](err); ok {
			return wrapped.Err
		}
		return err
	}
	info, err := stat(name)
	if err != nil {
		return nil, plain(err)
	}
	if !info.Mode().IsRegular() { // Opening a pipe could wait for ever.
		return nil, errors.New("it is a folder, a pipe or a device")
	}
	file, err := open(name)
	if err != nil {
		return nil, plain(err)
	}
	return &source{file: file, size: info.Size()}, nil
}

func parse(own *source, path string) (_ *File, err error) {
	defer catch(&err)
	const pointer = "version https://git-lfs"
	if own.size > limit.ONNXBytes {
		refuse("it is larger than the limit of %d GiB; serve the model", limit.ONNXBytes>>30)
	}
	if string(own.peek(0, int(min(own.size, int64(len(pointer)))))) == pointer {
		refuse("it is only a pointer of Git LFS; fetch the file itself with git lfs pull")
	}
	p := &parser{folder: &folder{model: path, files: map[string]*source{}}}
	file := &File{Metadata: map[string]string{}, Functions: map[string]*Function{}, source: own, folder: p.folder}
	var version string
	for f := range (span{own, 0, own.size}).fields() {
		switch f.number {
		case 2:
			file.Producer = p.text(f)
		case 3:
			version = p.text(f)
		case 7:
			file.Graph = p.graph(f.span)
		case 8:
			p.opset(f.span, &file.Opset)
		case 14:
			key, value := p.entry(f.span)
			file.Metadata[key] = value
		case 25:
			name, function := p.function(f.span)
			file.Functions[name] = function
		}
	}
	if file.Graph == nil {
		damaged("it holds no graph")
	}
	file.Producer, file.Weights = strings.TrimSpace(file.Producer+" "+version), p.weights
	return file, nil
}

// opset sets version if s is about the standard's own ops.
func (p *parser) opset(s span, version *int64) {
	var domain string
	var stated int64
	for f := range s.fields() {
		switch f.number {
		case 1:
			domain = p.text(f)
		case 2:
			stated = int64(f.scalar)
		}
	}
	if standard(domain) {
		*version = stated
	}
}

func standard(domain string) bool { return domain == "" || domain == "ai.onnx" }

// Beside returns the names of the other files that hold weights.
func (f *File) Beside() []string { return slices.Sorted(maps.Keys(f.folder.files)) }

// Digest returns the SHA-256 of the file followed by those beside it.
func (f *File) Digest() (sum []byte, err error) {
	defer catch(&err)
	all := []*source{f.source}
	for _, name := range f.Beside() {
		all = append(all, f.folder.open(name))
	}
	hash := sha256.New()
	for _, s := range all {
		if _, err := io.Copy(hash, io.NewSectionReader(s.file, 0, s.size)); err != nil {
			return nil, fmt.Errorf("it cannot be read: %w", err)
		}
	}
	return hash.Sum(nil), nil
}

// Close closes the file and those beside it.
func (f *File) Close() {
	for _, s := range append(slices.Collect(maps.Values(f.folder.files)), f.source) {
		if s == nil {
			continue
		}
		if file, ok := s.file.(io.Closer); ok {
			_ = file.Close() // It was only read.
		}
	}
}
