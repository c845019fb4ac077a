package testserver

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strings"
	"sync"
	"time"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// Tensor is a tensor of the protocol, in metadata or in JSON.
type Tensor struct {
	Name       string         `json:"name"`
	Datatype   string         `json:"datatype,omitempty"`
	Shape      []int          `json:"shape"`
	Parameters map[string]any `json:"parameters,omitempty"`
	Data       []any          `json:"data,omitempty"`
}

// Triton answers at Path as Triton does, in JSON: it refuses a request that
// departs from its metadata, and states its batch limit only in its configuration.
type Triton struct {
	// Path is the model's, such as /v2/models/m/versions/2.
	Path         string
	Inputs       []Tensor
	MaxBatchSize int
	// Optional names an input that may be left out.
	Optional     string
	HiddenConfig bool
	// Output names the output, which is a copy of the first input.
	Output string
	// Seen, if set, is called with the inputs of each request, even a refused one.
	Seen func(inputs []Tensor)
	// Next, if set, serves other paths.
	Next http.Handler
}

func (s Triton) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var answer object
	switch {
	case r.URL.Path == "/v2":
		answer = object{"extensions": []string{"model_configuration"}}
	case r.URL.Path == s.Path:
		answer = object{"inputs": s.Inputs}
	case r.URL.Path == s.Path+"/config" && !s.HiddenConfig:
		answer = object{"max_batch_size": s.MaxBatchSize, "input": []object{{"name": s.Optional, "optional": true}}}
	case r.URL.Path == s.Path+"/infer":
		answer = s.infer(r)
	case s.Next != nil:
		s.Next.ServeHTTP(w, r)
		return
	default:
		answer = object{"error": "Request for unknown model"}
	}
	if answer["error"] != nil {
		w.WriteHeader(http.StatusBadRequest)
	}
	_ = json.NewEncoder(w).Encode(answer) // The client may have gone.
}

func (s Triton) infer(r *http.Request) object {
	var request struct{ Inputs []Tensor }
	if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
		return object{"error": err.Error()}
	}
	if s.Seen != nil {
		s.Seen(request.Inputs)
	}
	x := request.Inputs[0]
	if s.MaxBatchSize > 0 && x.Shape[0] > s.MaxBatchSize {
		return object{"error": fmt.Sprintf("inference request batch-size must be <= %d for 'm'", s.MaxBatchSize)}
	}
	for _, stated := range s.Inputs {
		found := stated.Name == s.Optional
		for _, in := range request.Inputs {
			found = found || in.Name == stated.Name && in.fits(stated)
		}
		if !found {
			return object{"error": "unexpected shape or datatype for input " + stated.Name}
		}
	}
	x.Name = s.Output
	return object{"outputs": []Tensor{x}}
}

func (t Tensor) fits(stated Tensor) bool {
	if t.Datatype != stated.Datatype || len(t.Shape) != len(stated.Shape) {
		return false
	}
	size := 1
	for i, length := range t.Shape {
		if stated.Shape[i] >= 0 && stated.Shape[i] != length {
			return false
		}
		size *= length
	}
	return size == len(t.Data)
}

// Merging adds MLServer's adaptive batching to a model that speaks JSON. Requests
// that arrive within the window all get their merged parameters, even if a sender has left.
func Merging(next http.Handler, window time.Duration) http.Handler {
	var mu sync.Mutex
	var open object
	var closed chan struct{}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request object
		if !strings.HasSuffix(r.URL.Path, "/infer") || json.NewDecoder(r.Body).Decode(&request) != nil {
			next.ServeHTTP(w, r)
			return
		}
		mu.Lock()
		if open == nil {
			open, closed = object{}, make(chan struct{})
			time.AfterFunc(window, func() {
				mu.Lock()
				defer mu.Unlock()
				open = nil
				close(closed)
			})
		}
		own, _ := request["parameters"].(object)
		maps.Copy(open, own)
		request["parameters"] = open
		done := closed
		mu.Unlock()
		<-done
		r.Body = io.NopCloser(bytes.NewReader(tu.Must(json.Marshal(request))))
		next.ServeHTTP(w, r)
	})
}
