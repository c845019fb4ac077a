package remote_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/testing/testserver"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/remote"
	"github.com/sriw-flow/sriw/train"
)

func served(f flow.Field, binary bool) testserver.Model {
	return testserver.Model{Shape: []int{f.Dim()}, Binary: binary, Field: func(map[string]any) testserver.Field { return f }}
}

func address(t *testing.T, h http.Handler) string {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return server.URL + "/v2/models/m"
}

func open(t *testing.T, h http.Handler, o remote.Options, p flow.Prompt) flow.Model {
	return tu.Must(tu.Must(remote.Open(t.Context(), address(t, h), o)).Given(p))
}

// intercepting serves ring2, except for the inferences that handle answers.
func intercepting(handle func(w http.ResponseWriter, r *http.Request) bool) http.Handler {
	model := served(nets.Ring2(), false)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet || !handle(w, r) {
			model.ServeHTTP(w, r)
		}
	})
}

func TestAServedMixtureGivesTheSameSamplesAndWeights(t *testing.T) {
	s := joint.Sampler{Model: nets.Ring2().Model(), Settings: joint.Defaults()}
	tu.OK(t, checkpoints.Pretrained(s).Attach(&s))
	want := tu.Must(s.Sample(t.Context(), 3))
	for _, binary := range []bool{false, true} {
		s.Model = open(t, served(nets.Ring2(), binary), remote.Options{BatchLimit: 7}, flow.Prompt{})
		got := tu.Must(s.Sample(t.Context(), 3))
		tu.Close(t, got.X, want.X, 0)
		tu.Close(t, got.LogWeights, want.LogWeights, 0)
	}
}

func TestTrainingThroughAServer(t *testing.T) {
	var losses []float64
	for _, model := range []flow.Model{nets.Ring2().Model(), open(t, served(nets.Ring2(), true), remote.Options{BatchLimit: 33}, flow.Prompt{})} {
		s := joint.Sampler{Model: model, Settings: joint.Defaults()}
		s.Steps = 5
		losses = append(losses, tu.Must(train.Residual(t.Context(), s, train.ResidualOptions{Sets: 20, Options: train.Options{Epochs: 1, Batch: 200}})).Training.Loss)
	}
	tu.Close(t, losses[1:], losses[:1], 1e-5)
}

func TestConditionGuidanceAndFlippedTime(t *testing.T) {
	model := testserver.Model{Shape: []int{1}, Field: func(parameters map[string]any) testserver.Field {
		condition, _ := parameters["condition"].(string)
		return flow.FromGraph(1, func(x, t *graph.Node) *graph.Node { return flow.RowTimes(x, t).Affine(1, float64(len(condition))) })
	}}
	v := make([]float32, 2)
	m := open(t, model, remote.Options{FlipTime: true}, flow.Prompt{Condition: "cat", Guidance: 2})
	tu.OK(t, m.Field.Velocity(t.Context(), v, []float32{0, 0}, []float32{0.25, 1}))
	tu.Close(t, v, []float32{-6.75, -6}, 0)
}

func TestBatchLimitConcurrencyAndToken(t *testing.T) {
	var mu sync.Mutex
	var now, most, requests int
	m := open(t, intercepting(func(_ http.ResponseWriter, r *http.Request) bool {
		mu.Lock()
		now, most, requests = now+1, max(most, now+1), requests+1
		mu.Unlock()
		if time.Sleep(5 * time.Millisecond); r.Header.Get("Authorization") != "Bearer secret" {
			t.Error("the token is missing")
		}
		mu.Lock()
		defer mu.Unlock()
		now--
		return false
	}), remote.Options{BatchLimit: 3, Concurrency: 2, Token: "secret"}, flow.Prompt{})
	s := joint.Sampler{Model: m, Settings: joint.Defaults(), Threads: 4}
	s.Steps = 1
	if tu.Must(s.Sample(t.Context(), 4)); most > 2 || requests != 16 {
		t.Errorf("there were %d requests, and %d at once", requests, most)
	}
}

func TestServersThatFail(t *testing.T) {
	answer := func(status int, body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			fmt.Fprint(w, body)
		}
	}
	output := func(shape, data string) http.HandlerFunc {
		return answer(200, `{"outputs": [{"name": "v", "datatype": "FP32", "shape": `+shape+`, "data": `+data+`}]}`)
	}
	slow := func(_ http.ResponseWriter, r *http.Request) {
		tu.Must(io.Copy(io.Discard, r.Body))
		<-r.Context().Done()
	}
	for words, c := range map[string]struct {
		handler  http.HandlerFunc
		requests int64
	}{
		"slow down (gave up at attempt 2)": {answer(429, `{"error": "slow down"}`), 2},
		"503 Service Unavailable: a b":     {answer(503, "a\nb"), 2},
		"time-out of 500ms":                {slow, 2},
		"out of memory":                    {answer(500, `{"error": "out of memory"}`), 1},
		"SRIW_TOKEN":                       {answer(401, ""), 1},
		"v of shape [2 1] for x of shape":  {output("[2, 1]", "[1, 2]"), 1},
		"fill its shape [1 2]":             {output("[1, 2]", "[1]"), 1},
		"fill its shape [1000000 1000000]": {output("[1000000, 1000000]", "[1]"), 1},
		"gave NaN for sample 0 of set 0":   {output("[1, 2]", "[[1, NaN]]"), 1},
		"Protocol: <html>":                 {answer(200, "<html>"), 1},
		"longer than":                      {answer(200, strings.Repeat(" ", 2<<20)), 1},
		"302 Found":                        {http.RedirectHandler("/v2", http.StatusFound).ServeHTTP, 1},
	} {
		var requests atomic.Int64
		s := joint.Sampler{Settings: joint.Defaults()}
		s.N, s.Model = 1, open(t, intercepting(func(w http.ResponseWriter, r *http.Request) bool {
			requests.Add(1)
			c.handler(w, r)
			return true
		}), remote.Options{Attempts: 2, Timeout: 500 * time.Millisecond}, flow.Prompt{})
		_, err := s.Sample(t.Context(), 1)
		if tu.Refused(t, err, words, "step 0"); requests.Load() != c.requests {
			t.Errorf("%s: %d requests, want %d", words, requests.Load(), c.requests)
		}
	}
}

func TestRetryRecoversAndCancelStopsIt(t *testing.T) {
	var requests atomic.Int64
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	m := open(t, intercepting(func(w http.ResponseWriter, _ *http.Request) bool {
		n := requests.Add(1)
		if n == 3 {
			cancel()
		}
		if n != 2 {
			w.WriteHeader(503)
		}
		return n != 2
	}), remote.Options{Attempts: 100}, flow.Prompt{})
	v := make([]float32, 2)
	tu.OK(t, m.Field.Velocity(ctx, v, v, []float32{0}))
	tu.Refused(t, m.Field.Velocity(ctx, v, v, []float32{0}), "canceled")
}

func TestOpening(t *testing.T) {
	good := address(t, served(nets.Ring2(), false))
	for words, c := range map[string]struct {
		address string
		remote.Options
	}{
		"no such model":  {address: good + "2"},
		"looks like":     {address: strings.TrimSuffix(good, "/models/m")},
		"no password":    {address: strings.Replace(good, "//", "//user:word@", 1)},
		`only ["x" "t"]`: {good, remote.Options{TimeName: "sigma"}},
		"with --shape":   {address: address(t, testserver.Model{Shape: []int{-1}})},
		"limit of":       {address: address(t, testserver.Model{Shape: []int{1 << 30, 1 << 30, 1 << 30}})},
	} {
		_, err := remote.Open(t.Context(), c.address, c.Options)
		tu.Refused(t, err, words)
	}
}
