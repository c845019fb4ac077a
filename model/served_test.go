package model_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sriw-flow/sriw/internal/testing/testserver"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/nets"
)

// stating serves ring2 with some parameters in its metadata, and counts its inferences.
func stating(t *testing.T, parameters string) (address string, inferences *atomic.Int32) {
	inferences = new(atomic.Int32)
	ring := testserver.Model{Shape: []int{2}, Field: func(map[string]any) testserver.Field {
		inferences.Add(1)
		return nets.Ring2()
	}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/v2/models/m" {
			ring.ServeHTTP(w, r)
			return
		}
		tu.Must(fmt.Fprintf(w, `{"inputs": [{"name": "x", "shape": [-1, 2]}, {"name": "t"}], "parameters": {%s}}`, parameters))
	}))
	t.Cleanup(server.Close)
	return server.URL + "/v2/models/m", inferences
}

func TestAServerStatesItsDefaults(t *testing.T) {
	address, inferences := stating(t, `"default_grid": "0,0.2,1", "default_lambda": 0.3, "batch_limit": 2`)
	m := tu.Must(model.Open(t.Context(), address, model.Options{}))
	s := m.Defaults()
	tu.Close(t, []float64(s.Times()), []float64{0, 0.2, 1}, 0)
	tu.Near(t, "lambda", s.Lambda, 0.3, 0)
	finer := tu.Must(s.With(m.OnOwnGrid(map[string]string{"steps": "4"})))
	tu.Close(t, []float64(finer.Times()), []float64{0, 0.1, 0.2, 0.6, 1}, 1e-12)
	tu.OK(t, m.Field.Velocity(t.Context(), make([]float32, 10), make([]float32, 10), make([]float32, 5)))
	tu.Near(t, "the requests for five rows", float64(inferences.Load()), 3, 0)
}

func TestWhatAServerStatesCanRuleOutARun(t *testing.T) {
	for parameters, want := range map[string]string{
		`"guided": true`:            "its own guidance",
		`"default_grid": "0,0.5"`:   "default settings",
		`"default_lambda": "heavy"`: "default settings",
	} {
		address, _ := stating(t, parameters)
		_, err := model.Open(t.Context(), address, model.Options{Condition: "a cat", Guidance: 2})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("with %s, the error is %v", parameters, err)
		}
	}
}
