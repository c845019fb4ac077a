package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/sriw-flow/sriw/runs"
)

// still serves the field v = 0 in one dimension, whose samples are N(0, 1).
func still(w http.ResponseWriter, r *http.Request) {
	var request struct{ Inputs []struct{ Shape []int } }
	answer := map[string]any{"inputs": []any{map[string]any{"name": "x", "shape": []int{-1, 1}}, map[string]any{"name": "t"}}}
	if json.NewDecoder(r.Body).Decode(&request) == nil {
		shape := request.Inputs[0].Shape
		answer["outputs"] = []any{map[string]any{"name": "v", "datatype": "FP32", "shape": shape, "data": make([]float32, shape[0])}}
	}
	_ = json.NewEncoder(w).Encode(answer)
}

func TestEveryKindOfName(t *testing.T) {
	checkpoint := must(filepath.Abs("../../../cmd/sriw/testdata/v1/mlp.safetensors"))
	server := httptest.NewServer(http.HandlerFunc(still))
	defer server.Close()
	t.Chdir(t.TempDir())
	must(0, os.WriteFile("mixture.json", []byte(`{"means": [3], "variances": 1}`), 0o666))
	for name, want := range map[string][2]float64{
		"three": {0.1, 0.2}, "mixture.json": {2.95, 3.05}, server.URL + "/v2/models/m": {-0.05, 0.05}, checkpoint: {-10, 10},
	} {
		os.Args = []string{"program", name, "x0"}
		main()
		got := must(runs.Estimate(t.Context(), "samples.npz", runs.Question{F: []string{"x0"}}))
		if got.Estimate < want[0] || got.Estimate > want[1] || got.Run.Model != name || got.Run.Weights != "exact" {
			t.Errorf("%s: got %v from %+v, want a mean in %v", name, got.Estimate, got.Run, want)
		}
	}
}
