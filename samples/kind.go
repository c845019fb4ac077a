package samples

import (
	"math"
	"slices"
	"strconv"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Kind says what a column of a table holds. The zero Kind is a number.
type Kind struct {
	// Levels are the values of a category, as they were written. A sample holds the index of one.
	Levels []string `json:"levels,omitempty"`
	// Truth says that the two levels spell false and true, and count as 0 and 1.
	Truth bool `json:"truth,omitempty"`
	// Missing says that a number may be absent, which a sample holds as NaN. A category has the level "" instead.
	Missing bool `json:"missing,omitempty"`
}

// blanks reports whether a cell of the column may be empty.
func (k Kind) blanks() bool { return k.Missing || slices.Contains(k.Levels, "") }

// Format returns a value as a table shows it: its level, the shortest decimal that gives it back, or "" if it is missing.
func (k Kind) Format(v float64) string {
	if k.Levels != nil {
		return k.Levels[int(v)]
	}
	return string(appendFloat64(nil, v))
}

// appendFloat64 uses an exponent only for the very large and the very small, so that a count or a time stays legible.
func appendFloat64(b []byte, v float64) []byte {
	switch size := math.Abs(v); {
	case math.IsNaN(v):
		return b
	case size == 0:
		return append(b, '0')
	case size < 1e-5 || size >= 1e21:
		return strconv.AppendFloat(b, v, 'g', -1, 64)
	}
	return strconv.AppendFloat(b, v, 'f', -1, 64)
}

// holds reports whether a column of this kind can have a value.
func (k Kind) holds(v float64) bool {
	if k.Levels == nil {
		return finite(v) || k.Missing && math.IsNaN(v)
	}
	return v >= 0 && v < float64(len(k.Levels)) && v == math.Trunc(v)
}

func (h Header) validateKinds() error {
	if h.Kinds != nil && len(h.Kinds) != h.Dim {
		return fault.Input("there are %d kinds of column for %d coordinates; give one for each", len(h.Kinds), h.Dim)
	}
	for j, k := range h.Kinds {
		distinct := slices.Compact(slices.Sorted(slices.Values(k.Levels)))
		if k.Truth && len(k.Levels) != 2 || k.Levels != nil && len(k.Levels) == 0 || len(distinct) != len(k.Levels) {
			return fault.Input("column %d has the levels %.40q; give distinct ones, and two for a truth value", j+1, k.Levels)
		}
	}
	return nil
}

// firstInvalid returns the index of a sample with a value that its column cannot hold, or -1.
func (h Header) firstInvalid(x, logWeights []float64) int {
	for i, v := range x {
		if h.Kinds == nil && !finite(float32(v)) || h.Kinds != nil && !h.Kinds[i%h.Dim].holds(v) {
			return i / h.Dim
		}
	}
	return slices.IndexFunc(logWeights, func(v float64) bool { return !finite(v) })
}

// invalid says what is wrong with the sample that firstInvalid found.
func (h Header) invalid() string {
	if h.Kinds == nil {
		return "is not finite"
	}
	return "is not finite, or has the index of no level"
}

// convert appends numbers in another precision.
func convert[To, From float32 | float64](to []To, from []From) []To {
	to = slices.Grow(to, len(from))
	for _, v := range from {
		to = append(to, To(v))
	}
	return to
}

// stored returns values in the type of the file's array.
func (h Header) stored(x []float64) any {
	if h.Kinds != nil {
		return x
	}
	return convert[float32](nil, x)
}

// arrayType returns the type of that array, as NumPy and safetensors name it, and the bytes of a number.
func (h Header) arrayType() (numPy, tensor string, size int64) {
	if h.Kinds != nil {
		return "<f8", "F64", 8
	}
	return "<f4", "F32", 4
}
