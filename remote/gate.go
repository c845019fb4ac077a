package remote

import (
	"context"
	"slices"
	"sync"
)

// gate keeps a model's requests of different kinds from being under way
// together, since MLServer's adaptive batching would merge their parameters.
// Requests of one kind pass together. Kinds take turns in the order of their arrival.
type gate struct {
	mu      sync.Mutex
	kind    string
	inside  int
	waiting []*waiter
}

type waiter struct {
	kind     string
	admitted chan struct{}
}

// enter waits for the kind's turn. Unless it fails, the caller must leave.
func (g *gate) enter(ctx context.Context, kind string) error {
	w := &waiter{kind, make(chan struct{})}
	g.mu.Lock()
	g.waiting = append(g.waiting, w)
	g.admit()
	g.mu.Unlock()
	select {
	case <-w.admitted:
		return nil
	case <-ctx.Done():
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if i := slices.Index(g.waiting, w); i >= 0 {
		g.waiting = slices.Delete(g.waiting, i, i+1)
	} else {
		g.inside--
	}
	g.admit()
	return ctx.Err()
}

func (g *gate) leave() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.inside--
	g.admit()
}

// admit lets in the first waiter, if it can go, with every other of its kind.
// While it cannot, nobody passes it, so no kind starves.
func (g *gate) admit() {
	if len(g.waiting) == 0 || g.inside > 0 && g.waiting[0].kind != g.kind {
		return
	}
	g.kind = g.waiting[0].kind
	var others []*waiter
	for _, w := range g.waiting {
		if w.kind != g.kind {
			others = append(others, w)
			continue
		}
		g.inside++
		close(w.admitted)
	}
	g.waiting = others
}
