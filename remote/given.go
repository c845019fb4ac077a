package remote

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// condition is a given input, ready to send.
type condition struct {
	input
	// perRow is false for an input without a batch axis, which is sent once.
	perRow bool
	values int
	// each holds the data for each of many conditions, if it differs between them.
	each [][]byte
}

// forRows returns the input for some rows. Those beyond their conditions fill a fixed batch, and take the last.
func (c condition) forRows(rows int, conditions []int) input {
	in := c.input
	if !c.perRow {
		rows = 1
	} else {
		in.shape = append([]int{rows}, in.shape...)
	}
	if c.each == nil || conditions == nil {
		in.data = bytes.Repeat(in.data, rows)
		return in
	}
	in.data = nil
	for row := range rows {
		in.data = append(in.data, c.each[conditions[min(row, len(conditions)-1)]]...)
	}
	return in
}

// vary encodes an input for each condition, if it is one of those that differ.
func (c *Client) vary(ready *condition, stated tensorHeader) error {
	var all [][]float64
	for _, inputs := range c.options.Each {
		if i := slices.IndexFunc(inputs, func(g flow.Input) bool { return g.Name == ready.name }); i >= 0 {
			all = append(all, inputs[i].Values)
		}
	}
	if all == nil {
		return nil
	}
	if len(all) != len(c.options.Each) || slices.ContainsFunc(all, func(values []float64) bool { return len(values) != ready.values }) {
		return errors.New("its size differs between the conditions")
	}
	if stated.Datatype == "" && slices.ContainsFunc(all, func(values []float64) bool { return values[0] != math.Trunc(values[0]) }) {
		ready.datatype = "FP32"
	}
	for _, values := range all {
		data, err := encode(ready.datatype, values, c.binary)
		if err != nil {
			return err
		}
		ready.each = append(ready.each, data)
	}
	if ready.data = ready.each[0]; !ready.perRow { // A request then holds only one condition.
		c.flow.lower(1)
	}
	return nil
}

// adoptGiven matches the given conditions with the inputs that the server states.
func (c *Client) adoptGiven(m metadata) error {
	o := c.options
	refuse := func(format string, args ...any) error {
		return fault.Input("%s: %s; %s", c.flow.address, fmt.Sprintf(format, args...), m.listInputs())
	}
	given := slices.SortedFunc(slices.Values(o.Given), func(a, b flow.Input) int { return cmp.Compare(a.Name, b.Name) })
	sent := map[string]bool{o.StateName: true, o.TimeName: true}
	anyName := len(m.Inputs) == 0 || m.Parameters["further_inputs"] == true
	digest := sha256.New()
	for _, g := range given {
		stated, listed := named(m.Inputs, g.Name)
		switch {
		case sent[g.Name]:
			return refuse("--given %.40q names an input that already has a value", g.Name)
		case !listed && !anyName:
			return refuse("--given %.40q names no input", g.Name)
		}
		ready, err := c.prepare(g, stated)
		if err == nil {
			err = c.vary(&ready, stated)
		}
		if err != nil {
			return refuse("--given %.40q does not fit: %v", g.Name, err)
		}
		sent[g.Name] = true
		c.conditions = append(c.conditions, ready)
		_, _ = fmt.Fprintf(digest, "%q%v%v", g.Name, ready.shape, g.Values) // A hash takes every write.
		c.givenDigest = fmt.Sprintf("%x", digest.Sum(nil))
	}
	for _, in := range m.Inputs {
		if !sent[in.Name] && !m.optional(in) && in.Datatype != "BYTES" {
			c.unfilled = refuse("the input %.40q has no value: add --given NAME=NUMBERS or NAME=FILE.npy", in.Name)
			break
		}
	}
	if len(given) > 0 {
		return c.unfilled
	}
	return nil
}

func (c *Client) prepare(g flow.Input, stated tensorHeader) (condition, error) {
	ready := condition{input: input{name: g.Name, datatype: stated.Datatype}, perRow: c.flow.batchAxis, values: len(g.Values)}
	if len(g.Values) == 0 || g.Shape != nil && product(g.Shape) != float64(len(g.Values)) {
		return ready, fmt.Errorf("it has %d values for the shape %v", len(g.Values), g.Shape)
	}
	if ready.datatype == "" {
		ready.datatype = "FP32"
		if len(g.Values) == 1 && g.Shape == nil && g.Values[0] == math.Trunc(g.Values[0]) {
			ready.datatype = "INT64" // One whole number is taken for a class index.
		}
	}
	var err error
	ready.data, err = encode(ready.datatype, g.Values, c.binary)
	if err != nil {
		return ready, err
	}
	want := stated.Shape
	if want == nil {
		ready.shape = append([]int{}, g.Shape...)
		if g.Shape == nil && len(g.Values) > 1 {
			ready.shape = []int{len(g.Values)}
		}
		return ready, nil
	}
	ready.perRow = ready.perRow && len(want) > 0 && (want[0] < 0 || want[0] == c.flow.fixedRows)
	if ready.perRow {
		want = want[1:]
	}
	ready.shape, err = fit(g, want)
	return ready, err
}

// fit returns the stated shape, with its free lengths (−1) taken from the value. Axes of length 1 may come and go.
func fit(g flow.Input, want []int) ([]int, error) {
	fits := func(have, want int) bool { return have == want || want < 0 }
	for have := g.Shape; len(have) > 0; have = have[1:] {
		if slices.EqualFunc(have, want, fits) {
			return have, nil
		}
		if have[0] != 1 {
			break
		}
	}
	shape := append([]int{}, want...)
	if free := slices.Index(shape, -1); free >= 0 {
		shape[free] = 1
		shape[free] = int(float64(len(g.Values)) / max(product(shape), 1))
	}
	filled := product(shape) == float64(len(g.Values))
	switch {
	case g.Shape == nil && !filled:
		return nil, fmt.Errorf("a list of %d cannot take the shape %v", len(g.Values), want)
	case g.Shape != nil && (!filled || !slices.Equal(squeezed(g.Shape), squeezed(shape))):
		return nil, fmt.Errorf("its shape is %v, not %v", g.Shape, want)
	}
	return shape, nil
}

func squeezed(shape []int) []int {
	return slices.DeleteFunc(slices.Clone(shape), func(length int) bool { return length == 1 })
}

// product is the number of values in a shape, and 0 if a length is free. As a float it cannot overflow.
func product(shape []int) float64 {
	size := 1.0
	for _, length := range shape {
		size *= float64(max(length, 0))
	}
	return size
}

func (m metadata) listInputs() string {
	if len(m.Inputs) == 0 {
		return "the server lists no inputs"
	}
	var list []string
	for _, in := range m.Inputs[:min(len(m.Inputs), 20)] {
		text := fmt.Sprintf("%.40s %.20s", in.Name, in.Datatype)
		if in.Shape != nil {
			text += fmt.Sprintf(" %.60s", fmt.Sprint(in.Shape))
		}
		if m.optional(in) {
			text += " (optional)"
		}
		list = append(list, words([]byte(text)))
	}
	return "its inputs are " + strings.Join(list, ", ")
}
