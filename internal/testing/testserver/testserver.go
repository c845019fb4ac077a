// Package testserver serves a field over the Open Inference Protocol, for tests.
package testserver

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"io"
	"net/http"
	"strconv"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

const headerLength = "Inference-Header-Content-Length"

type object = map[string]any

// Field is what the server evaluates.
type Field interface {
	Velocity(ctx context.Context, dst, x, t []float32) error
}

// Model is the model "m". Its field may depend on the request's parameters.
type Model struct {
	Shape  []int
	Binary bool
	Field  func(parameters map[string]any) Field
}

func (m Model) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	reply := func(value any) { tu.Must(w.Write(tu.Must(json.Marshal(value)))) }
	shape := append([]int{-1}, m.Shape...)
	switch r.URL.Path {
	case "/v2":
		var extensions []string
		if m.Binary {
			extensions = []string{"binary_tensor_data"}
		}
		reply(object{"extensions": extensions})
	case "/v2/models/m":
		reply(object{"inputs": []object{{"name": "x", "shape": shape}, {"name": "t", "shape": []int{-1}}}, "outputs": []object{{"name": "v"}}})
	case "/v2/models/m/infer":
		m.infer(w, r)
	default:
		http.Error(w, `{"error": "no such model"}`, http.StatusNotFound)
	}
}

func (m Model) infer(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return // The client has gone.
	}
	length := len(body)
	if m.Binary {
		length = tu.Must(strconv.Atoi(r.Header.Get(headerLength)))
	}
	var request struct {
		Parameters object
		Inputs     [2]struct {
			Shape      []int
			Data       []float32
			Parameters map[string]int
		}
	}
	tu.Must(0, json.Unmarshal(body[:length], &request))
	for i := 0; m.Binary && i < 2; i++ {
		in := &request.Inputs[i]
		in.Data = make([]float32, in.Parameters["binary_data_size"]/4)
		length += tu.Must(binary.Decode(body[length:], binary.LittleEndian, in.Data))
	}
	x := request.Inputs[0]
	v := make([]float32, len(x.Data))
	tu.Must(0, m.Field(request.Parameters).Velocity(r.Context(), v, x.Data, request.Inputs[1].Data))
	output := object{"name": "v", "datatype": "FP32", "shape": x.Shape}
	if m.Binary {
		output["parameters"] = object{"binary_data_size": 4 * len(v)}
	} else {
		output["data"] = v
	}
	answer := tu.Must(json.Marshal(object{"outputs": []object{output}}))
	if m.Binary {
		w.Header().Set(headerLength, strconv.Itoa(len(answer)))
		answer = tu.Must(binary.Append(answer, binary.LittleEndian, v))
	}
	_, _ = w.Write(answer) // The client may have gone.
}
