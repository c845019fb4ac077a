package onnxfile

import (
	"fmt"
	"io"
	"iter"
	"math"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// failure carries an error from deep in the file up to the function that was called.
type failure struct{ error }

func damaged(format string, args ...any) {
	panic(failure{fmt.Errorf("it is damaged, or no ONNX file (%s); export or copy it again", fmt.Sprintf(format, args...))})
}

func refuse(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case failure:
		*err = r.error
	default:
		panic(r)
	}
}

// source reads a file through a window, so that the weights are passed over until they are wanted.
type source struct {
	file   io.ReaderAt
	size   int64
	start  int64
	window []byte
}

const windowBytes = 64 << 10

// peek returns n ≤ windowBytes bytes, which are valid until the next call.
func (s *source) peek(at int64, n int) []byte {
	if at < s.start || at+int64(n) > s.start+int64(len(s.window)) {
		if s.window == nil {
			s.window = make([]byte, min(windowBytes, s.size))
		}
		s.start, s.window = at, s.window[:min(windowBytes, s.size-at)]
		if got, err := s.file.ReadAt(s.window, at); got < len(s.window) {
			refuse("it cannot be read: %w", err)
		}
	}
	return s.window[at-s.start:][:n]
}

// span is a range of a file's bytes.
type span struct {
	source   *source
	from, to int64
}

func (s span) length() int64 { return s.to - s.from }

// field is one field of a protocol buffer: a number, or else a span.
type field struct {
	number protowire.Number
	wire   protowire.Type
	scalar uint64
	span
}

// consume takes a value of a wire type from the start of s. For bytes, the value is their number.
func (s *span) consume(wire protowire.Type) (value uint64) {
	const longestVarint = 10
	data, n := s.source.peek(s.from, int(min(longestVarint, s.length()))), -1
	switch wire {
	case protowire.VarintType, protowire.BytesType:
		value, n = protowire.ConsumeVarint(data)
	case protowire.Fixed64Type:
		value, n = protowire.ConsumeFixed64(data)
	case protowire.Fixed32Type:
		var narrow uint32
		narrow, n = protowire.ConsumeFixed32(data)
		value = uint64(narrow)
	}
	if n < 0 {
		damaged("byte %d makes no sense", s.from)
	}
	s.from += int64(n)
	return value
}

// fields reads s as a message.
func (s span) fields() iter.Seq[field] {
	return func(yield func(field) bool) {
		for rest := s; rest.length() > 0; {
			var f field
			f.number, f.wire = protowire.DecodeTag(rest.consume(protowire.VarintType))
			if f.number < protowire.MinValidNumber {
				damaged("byte %d makes no sense", rest.from-1)
			}
			f.scalar = rest.consume(f.wire)
			if f.wire == protowire.BytesType {
				if f.scalar > uint64(rest.length()) {
					damaged("it is cut short after byte %d", rest.from)
				}
				f.span = span{s.source, rest.from, rest.from + int64(f.scalar)}
				rest.from = f.to
			}
			if !yield(f) {
				return
			}
		}
	}
}

// numbers reads a field of a list of numbers, packed or not.
func (f field) numbers(wire protowire.Type) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		if f.wire == wire {
			yield(f.scalar)
			return
		}
		for rest := f.span; rest.length() > 0; {
			if !yield(rest.consume(wire)) {
				return
			}
		}
	}
}

// parser reads the structure of a file, within the limits.
type parser struct {
	folder       *folder
	bytes, nodes int
	depth        int
	weights      int64
}

// spend counts the memory that the structure takes.
func (p *parser) spend(bytes int) {
	if p.bytes += bytes; p.bytes > limit.ONNXStructureBytes {
		refuse("its graph, without the weights, passes the limit of %d MiB; serve the model", limit.ONNXStructureBytes>>20)
	}
}

func (p *parser) text(f field) string {
	if f.length() > windowBytes {
		damaged("a name has %d bytes", f.length())
	}
	p.spend(int(f.length()) + 32)
	if f.length() == 0 {
		return ""
	}
	return string(f.source.peek(f.from, int(f.length())))
}

func (p *parser) ints(list []int64, f field) []int64 {
	for x := range f.numbers(protowire.VarintType) {
		p.spend(16)
		list = append(list, int64(x))
	}
	return list
}

func (p *parser) floats(list []float32, f field) []float32 {
	for x := range f.numbers(protowire.Fixed32Type) {
		p.spend(8)
		list = append(list, math.Float32frombits(uint32(x)))
	}
	return list
}

// entry reads a pair of texts. A value too long to be of use is left out.
func (p *parser) entry(s span) (key, value string) {
	for f := range s.fields() {
		switch {
		case f.number == 1:
			key = p.text(f)
		case f.number == 2 && f.length() <= windowBytes:
			value = p.text(f)
		}
	}
	return key, value
}
