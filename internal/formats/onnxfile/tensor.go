package onnxfile

import (
	"cmp"
	"encoding/binary"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// Tensor is a tensor whose values are still in the file.
type Tensor struct {
	Name  string
	Type  Type
	Shape []int

	size     int
	message  span
	folder   *folder
	external map[string]string // nil unless the values are in another file
}

func (p *parser) tensor(s span) *Tensor {
	p.spend(256)
	t := &Tensor{message: s, folder: p.folder}
	var lengths []int64
	var elsewhere bool
	place := map[string]string{}
	for f := range s.fields() {
		switch f.number {
		case 1:
			lengths = p.ints(lengths, f)
		case 2:
			t.Type = Type(f.scalar)
		case 8:
			t.Name = p.text(f)
		case 13:
			key, value := p.entry(f.span)
			place[key] = value
		case 14:
			elsewhere = f.scalar == 1
		}
	}
	size := 1.0
	for _, length := range lengths {
		if length < 0 || length >= 1<<31 || len(lengths) > limit.ArrayAxes {
			damaged("the tensor %q has no possible shape", t.Name)
		}
		t.Shape, size = append(t.Shape, int(length)), size*float64(length)
	}
	if !(float64(p.weights)+size <= float64(limit.ONNXWeights)) {
		panic(failure{memory.Exceeded("it has more than the limit of %d weights; serve the model", limit.ONNXWeights)})
	}
	t.size = int(size)
	p.weights += int64(size)
	if elsewhere {
		t.external = place
		p.folder.expect(place["location"])
	}
	return t
}

// Floats reads the values of a tensor whose type IsFloat.
func (t *Tensor) Floats() ([]float32, error) { return values(t, t.Type.float) }

// Ints reads the values of a tensor of integers or booleans.
func (t *Tensor) Ints() ([]int64, error) {
	return values(t, func(bits uint64) int64 { return t.Type.Wrap(int64(bits)) })
}

func values[T any](t *Tensor, convert func(bits uint64) T) (list []T, err error) {
	defer catch(&err)
	width := types[t.Type].bytes
	if width == 0 {
		refuse("the tensor %q is of %v, which sriw cannot read; export the model in float32", t.Name, t.Type)
	}
	raw := t.raw(int64(t.size) * int64(width))
	if raw.source == nil {
		return listed(t, convert), nil
	}
	if raw.length() != int64(t.size)*int64(width) {
		damaged("the tensor %q of shape %v has %d bytes", t.Name, t.Shape, raw.length())
	}
	list = make([]T, 0, t.size)
	for at := raw.from; at < raw.to; at += windowBytes {
		for data := raw.source.peek(at, int(min(windowBytes, raw.to-at))); len(data) > 0; data = data[width:] {
			list = append(list, convert(littleEndian(data, width)))
		}
	}
	return list, nil
}

func littleEndian(data []byte, width int) uint64 {
	switch width {
	case 2:
		return uint64(binary.LittleEndian.Uint16(data))
	case 4:
		return uint64(binary.LittleEndian.Uint32(data))
	case 8:
		return binary.LittleEndian.Uint64(data)
	}
	return uint64(data[0])
}

// raw returns the tensor's bytes, or no source if its values are listed one by one.
func (t *Tensor) raw(expected int64) span {
	if t.external == nil {
		return t.message.child(9).span
	}
	number := func(key string, usual int64) int64 {
		n, err := strconv.ParseInt(cmp.Or(t.external[key], strconv.FormatInt(usual, 10)), 10, 64)
		if err != nil || n < 0 {
			damaged("the tensor %q has the %s %q", t.Name, key, t.external[key])
		}
		return n
	}
	name := t.external["location"]
	file, offset, length := t.folder.open(name), number("offset", 0), number("length", expected)
	if offset > file.size || length > file.size-offset {
		refuse("%q, which holds its weights, is cut short or belongs to another export; copy it again", name)
	}
	return span{file, offset, offset + length}
}

func listed[T any](t *Tensor, convert func(bits uint64) T) []T {
	number, wire := protowire.Number(5), protowire.VarintType
	switch t.Type {
	case Float32:
		number, wire = 4, protowire.Fixed32Type
	case Int64:
		number = 7
	case Float64:
		number, wire = 10, protowire.Fixed64Type
	case Uint32, Uint64:
		number = 11
	}
	list := make([]T, 0, min(int64(t.size), t.message.length()))
	for f := range t.message.fields() {
		if f.number != number {
			continue
		}
		for bits := range f.numbers(wire) {
			if len(list) == t.size {
				damaged("the tensor %q has too many values for its shape %v", t.Name, t.Shape)
			}
			list = append(list, convert(bits))
		}
	}
	if len(list) != t.size {
		damaged("the tensor %q of shape %v has %d values", t.Name, t.Shape, len(list))
	}
	return list
}
