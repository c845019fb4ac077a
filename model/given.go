package model

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// assignment is one --given, still as text: each kind of model reads the value in its own way.
type assignment struct{ name, value string }

// splitGiven splits smoker=yes,bmi=31 at each comma that starts a NAME=VALUE, so y=0.5,1 stays whole.
// A text that names a file is not split: a path may hold any sign, and a record must not slip one in.
func splitGiven(given string) (parts []string) {
	for word := range strings.SplitSeq(given, ",") {
		if last := len(parts) - 1; last < 0 || strings.Contains(parts[last], "=") && strings.Contains(word, "=") {
			parts = append(parts, word)
		} else {
			parts[last] += "," + word
		}
	}
	if slices.ContainsFunc(parts, func(part string) bool { return isArrayFile(strings.TrimSpace(part)) }) {
		return []string{given}
	}
	return parts
}

func (o Options) assignments() ([]assignment, error) {
	var texts []string
	for _, given := range o.Given {
		texts = append(texts, splitGiven(given)...)
	}
	return assignmentsOf(texts)
}

func assignmentsOf(texts []string) (all []assignment, err error) {
	for _, given := range texts {
		name, value, _ := strings.Cut(given, "=")
		a := assignment{strings.TrimSpace(name), strings.TrimSpace(value)}
		if a.name == "" || a.value == "" {
			return nil, fault.Input("--given holds %.80q, but takes NAME=VALUE, such as y=3, y=0.5,1 or y=FILE.npy", given)
		}
		if slices.ContainsFunc(all, func(b assignment) bool { return b.name == a.name }) {
			return nil, fault.Input("--given names %s twice: give it once, with commas between its numbers", a.name)
		}
		all = append(all, a)
	}
	return all, nil
}

func isArrayFile(value string) bool { return strings.EqualFold(filepath.Ext(value), ".npy") }

// inputs returns Given as numbers, in its order.
func (o Options) inputs() (inputs []flow.Input, err error) {
	all, err := o.assignments()
	if err != nil {
		return nil, err
	}
	for _, a := range all {
		input, err := a.input()
		if err != nil {
			return nil, fmt.Errorf("--given %s: %w", a.name, err)
		}
		if slices.ContainsFunc(input.Values, func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat32) }) {
			return nil, fault.Input("--given %s holds a NaN, or a number too large for float32", a.name)
		}
		inputs = append(inputs, input)
	}
	return inputs, nil
}

func (a assignment) input() (flow.Input, error) {
	input := flow.Input{Name: a.name}
	if !isArrayFile(a.value) {
		values, err := numbersOf(a.value)
		return flow.Input{Name: a.name, Values: values}, err
	}
	data, err := safefile.Read(a.value, limit.FileBytes)
	if err != nil {
		return input, err
	}
	array, err := npy.Decode(data)
	if err != nil {
		return input, fmt.Errorf("%s: %w", a.value, err)
	}
	if len(array.Data) == 0 {
		return input, fault.Input("%s holds no numbers", a.value)
	}
	if len(array.Shape) > 1 { // A vector is a plain list, just as a record repeats it.
		input.Shape = array.Shape
	}
	input.Values = array.Data
	return input, nil
}

// inlined is the length of the longest vector from a file that a record holds whole.
const inlined = 64

// recorded returns an input as a record holds it. value is the text that it came from.
func recorded(input flow.Input, value string) string {
	if isArrayFile(value) && (len(input.Shape) > 1 || len(input.Values) > inlined) {
		return filepath.Base(value) + flow.HashMark + hashOf(input)
	}
	words := make([]string, len(input.Values))
	for i, x := range input.Values {
		words[i] = strconv.FormatFloat(x, 'g', -1, 64)
	}
	return strings.Join(words, ",")
}

// hashOf is the same for a list of numbers and for a vector of them in a file.
func hashOf(input flow.Input) string {
	h := sha256.New()
	if len(input.Shape) > 1 {
		h.Write(fmt.Append(nil, input.Shape))
	}
	_ = binary.Write(h, binary.LittleEndian, input.Values) // A hash takes every write.
	return fmt.Sprintf("%.8x", h.Sum(nil))
}

func numbersOf(list string) (values []float64, err error) {
	for word := range strings.SplitSeq(list, ",") {
		x, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
		if err != nil {
			return nil, fault.Input("%.80q is no number: give numbers with commas between them, or FILE.npy", word)
		}
		values = append(values, x)
	}
	return values, nil
}
