// Package pool lends compiled programs, and other things that are costly to
// make and depend on a size, to one goroutine at a time.
package pool

import "sync"

// maxKeys bounds the memory of a pool that meets ever new sizes.
const maxKeys = 8

// Pool holds idle values by key. Its zero value is ready for use.
type Pool[K comparable, V any] struct {
	mu   sync.Mutex
	idle map[K][]V
}

// Use calls use with an idle value for the key, or with a new one from create.
func (p *Pool[K, V]) Use(key K, create func() (V, error), use func(V) error) error {
	v, ok := p.take(key)
	if !ok {
		var err error
		if v, err = create(); err != nil {
			return err
		}
	}
	defer p.put(key, v)
	return use(v)
}

func (p *Pool[K, V]) take(key K) (v V, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := len(p.idle[key]) - 1
	if last >= 0 {
		v, p.idle[key] = p.idle[key][last], p.idle[key][:last]
	}
	return v, last >= 0
}

func (p *Pool[K, V]) put(key K, v V) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if _, known := p.idle[key]; p.idle == nil || !known && len(p.idle) >= maxKeys {
		p.idle = map[K][]V{}
	}
	p.idle[key] = append(p.idle[key], v)
}
