package model_test

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
)

func eachIn(t *testing.T, name, lines string) string {
	path := filepath.Join(t.TempDir(), "each.txt")
	testutil.OK(t, os.WriteFile(path, []byte(lines), 0o600))
	return name + "=" + path
}

func TestEachClassHasItsOwnField(t *testing.T) {
	all := testutil.Must(model.Open(t.Context(), "fashion", model.Options{Each: []string{eachIn(t, "condition", "\ufeffBag\r\nsneaker\r\n")}, Guidance: 2}))
	if !slices.Equal(all.Conditions, []string{"bag", "sneaker"}) {
		t.Fatalf("the conditions are %q", all.Conditions)
	}
	dim, rows := all.Dim(), []int{1, 0, 1}
	x, got, want := slices.Repeat([]float32{0.3}, 3*dim), make([]float32, 3*dim), make([]float32, dim)
	testutil.OK(t, all.Field.Velocity(flow.WithConditions(t.Context(), rows), got, x, []float32{0.5, 0.5, 0.5}))
	for row, k := range rows {
		one := testutil.Must(model.Open(t.Context(), "fashion", model.Options{Condition: all.Conditions[k], Guidance: 2}))
		testutil.OK(t, one.Field.Velocity(t.Context(), want, x[:dim], []float32{0.5}))
		for i := range want {
			if !(math.Abs(float64(got[row*dim+i]-want[i])) < 1e-3) {
				t.Fatalf("row %d has %v at %d, want %v", row, got[row*dim+i], i, want[i])
			}
		}
	}
}

func TestEachRefusesWhatDoesNotFit(t *testing.T) {
	for words, each := range map[string][]string{
		"line 2 is empty":      {eachIn(t, "condition", "bag\n\ncoat\n")},
		"already has a value":  {eachIn(t, "condition", "bag"), eachIn(t, "condition", "bag")},
		"give the same number": {eachIn(t, "condition", "bag"), eachIn(t, "y", "1\n2")},
		"has no input":         {eachIn(t, "y", "1")},
		"takes NAME=FILE.npy":  {"condition=bag"},
	} {
		if _, err := model.Open(t.Context(), "fashion", model.Options{Each: each}); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want an error with %q", err, words)
		}
	}
}

// servedGenerator serves (z + y, the length of the prompt, drift times the number of requests).
func servedGenerator(t *testing.T, drift float64) string {
	var requests atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			fmt.Fprint(w, `{"inputs": [{"name": "z", "datatype": "FP32", "shape": [-1, 1]}, {"name": "y", "datatype": "FP32", "shape": [-1, 1]}],
				"outputs": [{"name": "out", "datatype": "FP32", "shape": [-1, 3]}]}`)
			return
		}
		var in struct {
			Parameters struct{ Condition string }
			Inputs     []struct{ Data []float64 }
		}
		testutil.OK(t, json.NewDecoder(r.Body).Decode(&in))
		var out []float64
		for i, z := range in.Inputs[0].Data {
			out = append(out, z+in.Inputs[1].Data[i], float64(len(in.Parameters.Condition)), drift*float64(requests.Add(1)))
		}
		fmt.Fprintf(w, `{"outputs": [{"name": "out", "datatype": "FP32", "shape": [%d, 3], "data": %s}]}`, len(out)/3, testutil.Must(json.Marshal(out)))
	}))
	t.Cleanup(server.Close)
	return server.URL + "/v2/models/g"
}

func TestAServedGeneratorTakesEachInputAndPrompt(t *testing.T) {
	o := model.Options{Each: []string{eachIn(t, "y", "10\n20\n30"), eachIn(t, "condition", "a\nbb\na")}}
	m := testutil.Must(model.Open(t.Context(), servedGenerator(t, 0), o))
	got := testutil.Must(m.Generator.Run(t.Context(), flow.Batch{Noise: []float32{1, 2, 3}, Conditions: []int{2, 1, 0}}))
	if want := []float32{31, 1, 0, 22, 2, 0, 13, 1, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if warnings := m.Warnings(t.Context(), nil, false); warnings != nil {
		t.Errorf("a sound generator has the warnings %q", warnings)
	}
	m = testutil.Must(model.Open(t.Context(), servedGenerator(t, 1), o))
	if warnings := m.Warnings(t.Context(), nil, false); len(warnings) != 1 {
		t.Errorf("a generator with randomness of its own has the warnings %q", warnings)
	}
	o.FlipTime = true
	if _, err := model.Open(t.Context(), m.Name, o); err == nil || !strings.Contains(err.Error(), "is a generator") {
		t.Errorf("a convention gave %v", err)
	}
}
