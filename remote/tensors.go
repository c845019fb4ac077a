package remote

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

type tensorHeader struct {
	Name       string          `json:"name"`
	Shape      []int           `json:"shape,omitzero"`
	Datatype   string          `json:"datatype,omitempty"`
	Parameters map[string]any  `json:"parameters,omitempty"`
	Data       json.RawMessage `json:"data,omitempty"`
}

type tensor struct {
	name  string
	shape []int
	data  []float32
}

// input is a tensor to send, with its data as encode gives them.
type input struct {
	name, datatype string
	shape          []int
	data           []byte
}

// infer sends tensors to a model, and returns its named output, of at most maxValues elements.
func (c *Client) infer(
	ctx context.Context, e *endpoint, parameters map[string]any, output string, maxValues int, inputs ...input,
) (tensor, error) {
	message := struct {
		Parameters map[string]any `json:"parameters,omitempty"`
		Inputs     []tensorHeader `json:"inputs"`
		Outputs    []tensorHeader `json:"outputs"`
	}{Parameters: parameters, Outputs: []tensorHeader{{Name: output}}}
	parts := [][]byte{nil} // The JSON, and then any binary data.
	for _, in := range inputs {
		h := tensorHeader{Name: in.name, Shape: in.shape, Datatype: in.datatype}
		if c.binary {
			h.Parameters = map[string]any{"binary_data_size": len(in.data)}
			message.Outputs[0].Parameters = map[string]any{"binary_data": true}
			parts = append(parts, in.data)
		} else {
			h.Data = fmt.Appendf(nil, "[%s]", bytes.TrimSuffix(in.data, []byte(",")))
		}
		message.Inputs = append(message.Inputs, h)
	}
	var err error
	parts[0], err = json.Marshal(message)
	if err != nil {
		return tensor{}, err
	}
	const bytesPerValue = 40 // enough for indented JSON
	body, header, err := c.sendInTurn(ctx, e.gate, fmt.Sprintf("%q%s", parameters, c.givenDigest), request{
		address: e.address + "/infer", body: slices.Concat(parts...), jsonLength: len(parts[0]),
		maxBytes: min(1<<20+bytesPerValue*maxValues, limit.FileBytes),
	})
	if err != nil {
		return tensor{}, err
	}
	out, err := decodeOutput(body, header.Get(headerLength), output)
	if err != nil {
		return tensor{}, fmt.Errorf("%s: %w", e.address, err)
	}
	return out, nil
}

// pythonConstants are not JSON, but Python's servers write them.
var pythonConstants = text.Pattern(`-?\b(NaN|Infinity)\b`)

var outputTypes = map[string]string{"FP16": "<f2", "FP32": "<f4", "FP64": "<f8"}

// decodeOutput finds a tensor in an answer whose JSON has the given length, or fills it.
func decodeOutput(body []byte, length, name string) (tensor, error) {
	text, raw := body, []byte(nil)
	if n, err := strconv.Atoi(length); err == nil && n > 0 && n <= len(body) {
		text, raw = body[:n], body[n:]
	}
	var answer struct{ Outputs []tensorHeader }
	if json.Unmarshal(text, &answer) != nil && json.Unmarshal(pythonConstants().ReplaceAll(text, []byte("null")), &answer) != nil {
		return tensor{}, fmt.Errorf("the answer is not in the Open Inference Protocol: %s", words(text))
	}
	for _, h := range answer.Outputs {
		size, isBinary := h.Parameters["binary_data_size"].(float64)
		if size < 0 || size > float64(len(raw)) {
			return tensor{}, fmt.Errorf("the output %.40q claims %v bytes, but %d are left", h.Name, size, len(raw))
		}
		if h.Name != name {
			raw = raw[int(size):]
			continue
		}
		count, err := npy.Count(h.Shape)
		out := tensor{name: name, shape: h.Shape}
		switch {
		case outputTypes[h.Datatype] == "":
			return out, fmt.Errorf("the output %s has the type %.20q, not FP16, FP32 or FP64", name, h.Datatype)
		case err == nil && isBinary:
			out.data, err = npy.Values[float32](outputTypes[h.Datatype], h.Shape, raw[:int(size)])
		case err == nil:
			out.data, err = numbers(h.Data)
		}
		if err != nil || len(out.data) != count {
			return out, fmt.Errorf("the data of the output %s are not numbers that fill its shape %.60s", name,
				fmt.Sprint(h.Shape))
		}
		return out, nil
	}
	return tensor{}, fmt.Errorf("the answer has no output called %s: %s", name, words(text))
}

// numbers flattens valid JSON arrays, which may be nested. null is a NaN.
func numbers(text []byte) (all []float32, err error) {
	for word := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == '[' || r == ']' || r <= ' ' }) {
		x := math.NaN()
		if string(word) != "null" {
			if x, err = strconv.ParseFloat(string(word), 32); err != nil && !math.IsInf(x, 0) {
				return nil, err
			}
		}
		all = append(all, float32(x))
	}
	return all, nil
}
