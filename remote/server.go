package remote

import (
	"cmp"
	"context"
	"net/url"
	"strings"
	"sync"
	"time"
)

// server is what all the clients of one server in this process share.
type server struct {
	mu     sync.Mutex
	gates  map[string]*gate
	clocks map[*clock]bool
}

// servers holds a *server for each host and port.
var servers sync.Map

func serverAt(u *url.URL) *server {
	host := strings.ToLower(u.Hostname())
	if host == "localhost" || host == "::1" {
		host = "127.0.0.1"
	}
	key := host + " " + cmp.Or(u.Port(), u.Scheme)
	s, _ := servers.LoadOrStore(key, &server{gates: map[string]*gate{}, clocks: map[*clock]bool{}})
	return s.(*server)
}

// gate returns a model's gate. Its versions share one, because an address without a version means one of them.
func (s *server) gate(model string) *gate {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.gates[model] == nil {
		s.gates[model] = &gate{}
	}
	return s.gates[model]
}

// clock times one attempt at a request.
type clock struct {
	timer   *time.Timer
	timeout time.Duration
	// restarts is how many more of our requests could be ahead of this one in the server's queue.
	restarts int
}

// timed returns a context that ends when an attempt times out, and the function to call after the attempt.
//
// A server may take requests one at a time, and waiting behind our own is no fault of its. So the clock restarts
// whenever it answers another. The restarts are bounded, so that a lost request times out on a busy server too:
// ahead of this one can be those under way now, and those that overtake it on the other connections.
func (s *server) timed(ctx context.Context, timeout time.Duration, connections int) (context.Context, func(answered bool)) {
	ctx, cancel := context.WithCancelCause(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	c := &clock{timeout: timeout, restarts: len(s.clocks) + connections - 1}
	c.timer = time.AfterFunc(timeout, func() { cancel(context.DeadlineExceeded) })
	s.clocks[c] = true
	return ctx, func(answered bool) {
		s.mu.Lock()
		defer s.mu.Unlock()
		c.timer.Stop()
		cancel(nil)
		delete(s.clocks, c)
		for other := range s.clocks {
			if answered && other.restarts > 0 {
				other.restarts--
				other.timer.Reset(other.timeout)
			}
		}
	}
}
