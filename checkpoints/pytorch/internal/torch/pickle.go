package torch

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/nlpodyssey/gopickle/pickle"
	"github.com/nlpodyssey/gopickle/types"

	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// maxOpcodes bounds the unpickler's memory. A tensor takes a few dozen, and a NumPy scalar 14.
func maxOpcodes() int { return max(1<<20, limit.FileBytes/32) }

// operands gives, for the opcodes that have one, the size of the operand. A
// negative size is that of a length which precedes the operand.
var operands = map[byte]int{
	0x80: 1, 'K': 1, 'h': 1, 'q': 1, 0x82: 1, 'M': 2, 0x83: 2, 'J': 4, 'j': 4, 'r': 4, 0x84: 4, 'G': 8,
	'U': -1, 'C': -1, 0x8c: -1, 0x8a: -1, 'T': -4, 'B': -4, 'X': -4, 0x8b: -4, 0x8d: -8, 0x8e: -8, 0x96: -8, 0x95: -8,
}

// measure returns the length of the pickle at the start of data. The unpickler
// allocates whatever a length claims, so each is checked against the data first.
func measure(data []byte) (int, error) {
	const stop, frame = '.', 0x95
	for at, count := 0, 0; at < len(data); count++ {
		if count == maxOpcodes() {
			return 0, memory.Exceeded("it holds too much beside the weights (save model.state_dict() alone): "+
				"its pickle passes the limit of %d instructions", count)
		}
		op := data[at]
		size := operands[op]
		switch at++; {
		case op == stop:
			return at, nil
		case size < 0 && at-size <= len(data):
			var length uint64
			for i := range -size {
				length |= uint64(data[at+i]) << (8 * i)
			}
			if at -= size; length > uint64(len(data)-at) || op == 0x8b && length > 255 {
				return 0, errors.New("the pickle is cut short or damaged")
			}
			if op != frame {
				at += int(length)
			}
		case strings.IndexByte("cigpILFSVP", op) >= 0: // lines of text; the first two opcodes have two
			for range 1 + strings.Count("ci", string(rune(op))) {
				end := bytes.IndexByte(data[at:min(len(data), at+4096)], '\n')
				if end < 0 {
					return 0, errors.New("the pickle is cut short or damaged")
				}
				at += end + 1
			}
		default:
			at += max(size, -size)
		}
	}
	return 0, errors.New("the pickle is cut short or damaged")
}

// opaque stands for every Python class and object that is not part of a tensor. It does nothing.
type opaque struct{ name string }

func (o opaque) Call(...any) (any, error)  { return o, nil }
func (o opaque) PyNew(...any) (any, error) { return o, nil }
func (opaque) PySetState(any) error        { return nil }
func (opaque) Set(_, _ any)                {}
func (opaque) Append(any)                  {}

type function func(args ...any) (any, error)

func (f function) Call(args ...any) (any, error) { return f(args...) }

// storage names the bytes that a tensor views.
type storage struct{ key, kind string }

func integers(value any) (all []int) {
	for _, item := range *value.(*types.Tuple) {
		all = append(all, item.(int))
	}
	return all
}

// unpickle reads one pickle, and returns the rest of data. A name in the
// pickle only ever selects one of the stand-ins below.
func (r *reader) unpickle(data []byte) (value any, rest []byte, err error) {
	size, err := measure(data)
	if err != nil {
		return nil, nil, err
	}
	defer func() {
		if recover() != nil { // a failed type assertion, here or in the unpickler
			err = errors.New("the pickle is not laid out as torch.save does it")
		}
	}()
	u := pickle.NewUnpickler(bytes.NewReader(data[:size]))
	u.FindClass = func(module, name string) (any, error) {
		switch module + "." + name {
		case "torch._utils._rebuild_tensor_v2", "torch._utils._rebuild_tensor":
			return function(func(args ...any) (any, error) {
				return &Tensor{storage: args[0].(storage), offset: args[1].(int),
					Shape: integers(args[2]), strides: integers(args[3]), reader: r}, nil
			}), nil
		case "torch._utils._rebuild_parameter", "torch._utils._rebuild_parameter_with_state":
			return function(func(args ...any) (any, error) { return args[0], nil }), nil
		}
		return numpyClass(module, name), nil
	}
	u.PersistentLoad = func(id any) (any, error) { // ("storage", kind, key, device, size)
		fields := *id.(*types.Tuple)
		if fields[0].(string) != "storage" {
			return opaque{}, nil
		}
		s := storage{fields[2].(string), fields[1].(opaque).name}
		r.kinds[s.key] = s.kind
		return s, nil
	}
	if value, err = u.Load(); err != nil {
		return nil, nil, fmt.Errorf("the pickle cannot be read: %.100s", err.Error())
	}
	return value, data[size:], nil
}
