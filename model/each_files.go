package model

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// mostConditions bounds the conditions of one run, whose record names them all.
const mostConditions = 100_000

// varied is one --each: a line of text or a row of numbers for every condition.
type varied struct {
	name  string
	lines []string
	rows  []flow.Input
}

func (v varied) count() int { return len(v.lines) + len(v.rows) }

// conditions is all of --each. It is empty without that flag.
type conditions struct {
	count   int
	prompts []string
	inputs  []varied
}

func (o Options) conditions() (c conditions, err error) {
	given, err := o.assignments()
	if err != nil {
		return c, err
	}
	taken := map[string]bool{"condition": o.Condition != "" || o.Prompts != nil}
	for _, a := range given {
		taken[a.name] = true
	}
	c.count, c.prompts = len(o.Prompts), o.Prompts
	for _, entry := range o.Each {
		name, path, _ := strings.Cut(entry, "=")
		name, path = strings.TrimSpace(name), strings.TrimSpace(path)
		if name == "" || !isArrayFile(path) && !strings.EqualFold(filepath.Ext(path), ".txt") {
			return c, fault.Input("--each holds %.80q, but takes NAME=FILE.npy, NAME=FILE.txt or condition=FILE.txt", entry)
		}
		if taken[name] {
			return c, fault.Input("--each names %s, which already has a value: give it once, with --each, --given or --condition", name)
		}
		v, err := readVaried(name, path)
		if err != nil {
			return c, fmt.Errorf("--each %s: %w", name, err)
		}
		if c.count > 0 && v.count() != c.count {
			return c, fault.Input("--each %s has %d conditions, and the one before it has %d: give the same number", name, v.count(), c.count)
		}
		if taken[name], c.count = true, v.count(); name != "condition" {
			c.inputs = append(c.inputs, v)
		} else if c.prompts, err = v.texts(); err != nil {
			return c, err
		}
	}
	slices.SortFunc(c.inputs, func(a, b varied) int { return strings.Compare(a.name, b.name) })
	return c, nil
}

func readVaried(name, path string) (v varied, err error) {
	data, err := safefile.Read(path, limit.FileBytes)
	if err != nil {
		return v, err
	}
	if v.name = name; isArrayFile(path) {
		v.rows, err = rowsOf(name, data)
	} else {
		v.lines, err = linesOf(string(data))
	}
	if err != nil {
		return v, fmt.Errorf("%s: %w", path, err)
	}
	return v, nil
}

func linesOf(content string) (lines []string, err error) {
	if !utf8.ValidString(content) || strings.Contains(content, "\x00") {
		return nil, fault.Input("it is not text in UTF-8: save it as that")
	}
	content = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(content, "\ufeff"))
	content = strings.TrimRight(content, " \t\n")
	if err := limit.Range("the number of conditions", strings.Count(content, "\n")+1, 1, mostConditions); err != nil {
		return nil, err
	}
	for line := range strings.SplitSeq(content, "\n") {
		if line = strings.TrimSpace(line); line == "" {
			return nil, fault.Input("line %d is empty: write one condition on every line", len(lines)+1)
		}
		lines = append(lines, line)
	}
	return lines, nil
}

func rowsOf(name string, data []byte) (rows []flow.Input, err error) {
	array, err := npy.Decode(data)
	if err != nil {
		return nil, err
	}
	if len(array.Data) == 0 || len(array.Shape) == 0 {
		return nil, fault.Input("it has the shape %v: save an array whose first axis counts the conditions", array.Shape)
	}
	if err := limit.Range("the number of conditions", array.Shape[0], 1, mostConditions); err != nil {
		return nil, err
	}
	for values := range slices.Chunk(array.Data, len(array.Data)/array.Shape[0]) {
		row := flow.Input{Name: name, Values: values}
		if len(array.Shape) > 2 {
			row.Shape = array.Shape[1:]
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// texts returns each condition as --given would spell it.
func (v varied) texts() ([]string, error) {
	texts := slices.Clone(v.lines)
	for _, row := range v.rows {
		if len(row.Values) != 1 {
			return nil, fault.Input("--each %s has %d numbers for each condition, but takes one", v.name, len(row.Values))
		}
		texts = append(texts, strconv.FormatFloat(row.Values[0], 'f', -1, 64))
	}
	return texts, nil
}

// numbers returns the inputs of each condition, or nil if none vary.
func (c conditions) numbers() (each [][]flow.Input, err error) {
	if c.inputs == nil {
		return nil, nil
	}
	each = make([][]flow.Input, c.count)
	for _, v := range c.inputs {
		for k := range each {
			input := flow.Input{Name: v.name}
			if v.rows != nil {
				input = v.rows[k]
			} else if input.Values, err = numbersOf(v.lines[k]); err != nil {
				return nil, fmt.Errorf("--each %s, line %d: %w", v.name, k+1, err)
			}
			if slices.ContainsFunc(input.Values, func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat32) }) {
				return nil, fault.Input("--each %s holds a NaN, or a number too large for float32, in condition %d", v.name, k)
			}
			if each[k] = append(each[k], input); len(input.Values) != len(each[0][len(each[k])-1].Values) {
				return nil, fault.Input("--each %s: lines 1 and %d differ in length: give every line as many numbers", v.name, k+1)
			}
		}
	}
	return each, nil
}
