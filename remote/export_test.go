package remote

import (
	"context"
	"net/http"
	"net/http/httptest"

	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

var Encode = encode[float64]

// OpenInMemory opens the model m of a handler without a socket, so that a test can run on synctest's clock.
func OpenInMemory(ctx context.Context, host string, h http.Handler, o Options) *Client {
	c := testutil.Must(newClient("http://"+host+"/v2/models/m", o))
	c.http.Transport = inMemory{h}
	testutil.Must(0, c.ask(ctx))
	return c
}

type inMemory struct{ http.Handler }

func (m inMemory) RoundTrip(r *http.Request) (*http.Response, error) {
	w, done := httptest.NewRecorder(), make(chan struct{})
	go func() {
		defer close(done)
		m.ServeHTTP(w, r.Clone(r.Context()))
	}()
	select {
	case <-done:
		return w.Result(), nil
	case <-r.Context().Done():
		return nil, r.Context().Err()
	}
}
