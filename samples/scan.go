package samples

import (
	"archive/zip"
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// A file above *wholeBytes is read in parts of about partBytes. Tests lower them.
var wholeBytes, partBytes = &limit.FileBytes, int64(4 << 20)

// Visitor takes some whole sets of a file, which it must not keep. The header
// is the whole file's, except that a CSV file's Meta and Shape may be missing.
type Visitor func(h Header, x, logWeights []float64) error

// Large reports whether path is a file that Scan can take and Read cannot.
func Large(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Size() > int64(*wholeBytes)
}

// Scan passes a file's sets to visit in order, and returns the file without
// its numbers. It takes all that Read does, and what a Writer wrote at any size.
func Scan(path string, visit Visitor) (*File, error) {
	if !Large(path) {
		f, err := Read(path)
		if err != nil {
			return nil, err
		}
		return f.Scan(visit)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fault.Input("%w; check the file's permissions", err)
	}
	defer func() { _ = file.Close() }()
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	s := &scan{path, io.NewSectionReader(file, 0, size), visit}
	start := make([]byte, 16)
	switch _, _ = s.file.ReadAt(start, 0); { // A failure shows again in the next read.
	case string(start[:len(zipMagic)]) == zipMagic:
		return s.npz()
	case string(start[:len(npy.Magic)]) == npy.Magic:
		return nil, memory.Exceeded("%s is above the limit of %d MiB for a .npy array; split it, or use a smaller one", path, *wholeBytes>>20)
	case safetensors.Sniff(start):
		return s.safetensors()
	}
	return s.csv()
}

// Scan passes the sets of a file in memory to visit, and returns a copy of it without its numbers.
func (f *File) Scan(visit Visitor) (*File, error) {
	bare := *f
	bare.X, bare.Values, bare.LogWeights = nil, nil, nil
	return &bare, f.parts(visit)
}

// Describe checks a whole file, and returns it without its numbers.
func Describe(ctx context.Context, path string) (*File, error) {
	return Scan(path, func(Header, []float64, []float64) error { return ctx.Err() })
}

// scan is a pass over a large file.
type scan struct {
	path  string
	file  *io.SectionReader
	visit Visitor
}

func (s *scan) refuse(cause any) error {
	return memory.Exceeded("%s is above the limit of %d MiB, beyond which a file must be just as sriw wrote it (%v); copy it again, or use a smaller one", s.path, *wholeBytes>>20, cause)
}

// stream is an array whose data has yet to be read.
type stream struct {
	descr string
	shape []int
	data  io.Reader
}

// read fills x with the array's next numbers, which are float32 or float64.
func (a stream) read(x []float64) error {
	if a.descr == "<f8" {
		return binary.Read(a.data, binary.LittleEndian, x)
	}
	narrow := make([]float32, len(x))
	err := binary.Read(a.data, binary.LittleEndian, narrow)
	convert(x[:0], narrow)
	return err
}

func (s *scan) npz() (*File, error) {
	archive, err := zip.NewReader(s.file, s.file.Size())
	if err != nil {
		return nil, s.refuse(err)
	}
	var record string
	streams := map[string]stream{}
	for _, m := range archive.File {
		if m.Method != zip.Store || len(archive.File) > 3 {
			return nil, s.refuse("it is compressed, or has other arrays")
		}
		if m.Name == metaName+".npy" {
			record, err = unpackRecord(m)
		} else {
			streams[m.Name], err = openMember(m)
		}
		if err != nil {
			return nil, s.refuse(err)
		}
	}
	return s.arrays(record, streams[samplesName+".npy"], streams[weightName+".npy"])
}

func openMember(m *zip.File) (a stream, err error) {
	r, err := m.Open() // A member holds nothing that needs closing.
	if err != nil {
		return a, err
	}
	data := bufio.NewReader(r)
	a.descr, a.shape, err = npy.ReadHeader(data)
	a.data = data
	return a, err
}

func (s *scan) safetensors() (*File, error) {
	raw, body, err := safetensors.ReadHeader(s.file)
	if err != nil {
		return nil, s.refuse(err)
	}
	streams := map[string]stream{}
	for name, e := range raw.Entries {
		streams[name] = stream{e.NumPyType(), e.Shape, io.NewSectionReader(body, e.Offsets[0], e.Offsets[1]-e.Offsets[0])}
	}
	return s.arrays(raw.Metadata[metaName], streams[samplesName], streams[weightName])
}

func (s *scan) arrays(record string, samples, weights stream) (*File, error) {
	r, err := decodeRecord([]byte(record))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.path, err)
	}
	descr := "<f4"
	if r != nil && r.Kinds != nil {
		descr = "<f8"
	}
	if samples.descr != descr || len(samples.shape) < 3 ||
		weights.data != nil && (weights.descr != "<f8" || !slices.Equal(weights.shape, samples.shape[:2])) {
		return nil, s.refuse("its arrays have other names, types or shapes")
	}
	size, err := npy.Count(samples.shape[1:])
	if err != nil || size < 1 || size > limit.SetValues {
		return nil, s.refuse(fmt.Sprintf("a set must have from 1 to %d numbers", limit.SetValues))
	}
	h, err := headerOf(samples.shape, size/samples.shape[1], weights.data != nil, r)
	if err != nil {
		return nil, s.refuse(err)
	}
	most := max(1, int(partBytes)/8/size)
	x, logWeights := make([]float64, most*size), make([]float64, most*h.N)
	for done := 0; done < h.Sets; done += most {
		sets := min(most, h.Sets-done)
		x, logWeights = x[:sets*size], logWeights[:sets*h.N]
		if err = samples.read(x); !h.Weighted {
			logWeights = logWeights[:0]
		} else if err == nil {
			err = binary.Read(weights.data, binary.LittleEndian, logWeights)
		}
		if err = cmp.Or(err, h.checkValues(done, x, logWeights)); err != nil {
			return nil, s.refuse(err)
		}
		if err := s.visit(h, x, logWeights); err != nil {
			return nil, err
		}
	}
	for _, rest := range []io.Reader{samples.data, weights.data} { // An archive checks its sums at a member's end.
		if rest == nil {
			continue
		} else if n, err := io.Copy(io.Discard, rest); n > 0 || err != nil {
			return nil, s.refuse("an array is damaged")
		}
	}
	return &File{Header: h}, nil
}
