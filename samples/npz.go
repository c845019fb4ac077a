package samples

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

const zipMagic = "PK\x03\x04"

// npzEncoder streams samples into the archive. Its members cannot interleave,
// so the log weights wait in a scratch file.
type npzEncoder struct {
	header  Header
	archive *zip.Writer
	member  io.Writer
	weights io.Writer
	replay  io.Reader // of the weights
}

func startNPZ(w *Writer) (_ encoder, err error) {
	h := w.header
	if h.Weighted {
		if w.scratch, err = safefile.Create(w.path); err != nil {
			return nil, err
		}
	}
	return newNPZEncoder(w.file, h, w.scratch, io.NewSectionReader(w.scratch, 0, 8*int64(h.Sets)*int64(h.N)))
}

func newNPZEncoder(out io.Writer, h Header, weights io.Writer, replay io.Reader) (encoder, error) {
	record, err := encodeRecord(h, "")
	if err != nil {
		return nil, err
	}
	e := &npzEncoder{header: h, archive: zip.NewWriter(out), weights: weights, replay: replay}
	if err := e.begin(metaName, npy.EncodeString(string(record))); err != nil {
		return nil, err
	}
	descr, _, _ := h.arrayType()
	return e, e.begin(samplesName, npy.Header(descr, h.arrayShape()))
}

// begin starts an uncompressed member with its first bytes.
func (e *npzEncoder) begin(name string, data []byte) (err error) {
	epoch := time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)
	if e.member, err = e.archive.CreateHeader(&zip.FileHeader{Name: name + ".npy", Modified: epoch}); err == nil {
		_, err = e.member.Write(data)
	}
	return err
}

func (e *npzEncoder) write(x, logWeights []float64) error {
	if err := binary.Write(e.member, binary.LittleEndian, e.header.stored(x)); err != nil || !e.header.Weighted {
		return err
	}
	return binary.Write(e.weights, binary.LittleEndian, logWeights)
}

func (e *npzEncoder) finish() error {
	if h := e.header; h.Weighted {
		if err := e.begin(weightName, npy.Header("<f8", []int{h.Sets, h.N})); err != nil {
			return err
		}
		if _, err := io.Copy(e.member, e.replay); err != nil {
			return err
		}
	}
	return e.archive.Close()
}

func readNPZ(data []byte) (*File, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fault.Input("the file is not a whole .npz archive (%w); save or copy it again", err)
	}
	var a arrays
	members := map[string]*zip.File{}
	for _, m := range archive.File {
		name := strings.TrimSuffix(m.Name, ".npy")
		members[name], a.names = m, append(a.names, name)
	}
	if m := members[samplesName]; m != nil {
		if holdsFloat64(m) {
			a.shape, a.values, err = unpackArray[float64](m)
		} else {
			a.shape, a.x, err = unpackArray[float32](m)
		}
		if err != nil {
			return nil, err
		}
	}
	if m := members[weightName]; m != nil {
		if a.weights.Shape, a.weights.Data, err = unpackArray[float64](m); err != nil {
			return nil, err
		}
	}
	if m := members[metaName]; m != nil {
		if a.record, err = unpackRecord(m); err != nil {
			return nil, err
		}
	}
	return a.file()
}

// holdsFloat64 reads only a member's header. Any damage shows when it is unpacked.
func holdsFloat64(m *zip.File) bool {
	a, err := openMember(m)
	return err == nil && strings.HasSuffix(a.descr, "f8")
}

func unpackRecord(m *zip.File) (string, error) {
	raw, err := unpack(m, 4*limit.HeaderBytes, fault.Input) // four bytes a character
	record, _ := npy.DecodeString(raw)                      // another program's meta can be anything
	return record, err
}

func unpackArray[T float32 | float64](m *zip.File) (shape []int, values []T, err error) {
	raw, err := unpack(m, uint64(limit.FileBytes), memory.Exceeded)
	if err != nil {
		return nil, nil, err
	}
	if shape, values, err = npy.DecodeAs[T](raw); err != nil {
		err = fmt.Errorf("%s: %w", m.Name, err)
	}
	return shape, values, err
}

// unpack returns a member's contents. Package zip stops at the declared size.
func unpack(m *zip.File, maxBytes uint64, tooBig func(string, ...any) error) ([]byte, error) {
	if m.UncompressedSize64 > maxBytes {
		return nil, tooBig("%s unpacks to %d bytes, above the limit of %d MiB; use a smaller file", m.Name, m.UncompressedSize64, maxBytes>>20)
	}
	const bestDeflate = 1032 // No member unpacks to more than this many times its size.
	data := bytes.NewBuffer(make([]byte, 0, min(m.UncompressedSize64, bestDeflate*m.CompressedSize64)+bytes.MinRead))
	r, err := m.Open()
	if err == nil {
		_, err = data.ReadFrom(r)
		_ = r.Close()
	}
	if err != nil {
		return nil, fault.Input("%s is damaged (%w); save or copy the file again", m.Name, err)
	}
	return data.Bytes(), nil
}
