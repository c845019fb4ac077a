package graph

import (
	"context"
	"runtime"
	"sync"
	"weak"

	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/work/parallel"
)

// constancy says for how long a bound slice stays as it is.
type constancy int

const (
	oneRun constancy = iota
	oneSpan
	always
)

// Constant is Bind for data that never changes again. Products read it from
// a copy in the kernels' own order, which is made once and which all programs share.
func (g *Graph) Constant(data []float32, shape ...int) *Node { return g.bind(data, always, shape) }

// Weights is Bind for data that is a Constant within a context from [Steady], and is otherwise read at each run.
func (g *Graph) Weights(data []float32, shape ...int) *Node { return g.bind(data, oneSpan, shape) }

// span is the time for which one call of Steady holds. It has a size so that each has an address of its own.
type span struct{ _ byte }

type spanKey struct{}

// Steady returns a context that carries a promise: between two runs that are given it, no [Graph.Weights] change.
// A context that already carries the promise keeps it, and with it the weights that were packed.
func Steady(ctx context.Context) context.Context {
	if ctx.Value(spanKey{}) != nil {
		return ctx
	}
	return context.WithValue(ctx, spanKey{}, new(span))
}

// running is what a program's ops know of the run under way.
type running struct {
	span *span
	crew *parallel.Crew
}

// RunIn is Run, which is faster if ctx comes from [Steady]. The results are the same.
func (p *Program) RunIn(ctx context.Context, inputs ...[]float32) ([][]float32, error) {
	p.during.span, _ = ctx.Value(spanKey{}).(*span)
	p.during.crew = parallel.CrewOf(ctx)
	defer func() { *p.during = running{} }()
	return p.Run(inputs...)
}

// packKey names a packed matrix. That of a constant has no span.
type packKey struct {
	first      *float32
	k, n       int
	transposed bool
	span       *span
	backend    string
}

// packs holds each packed matrix for as long as some op keeps it.
var packs = struct {
	sync.Mutex
	byKey map[packKey]weak.Pointer[kernel.Packed]
}{byKey: map[packKey]weak.Pointer[kernel.Packed]{}}

func (r *running) sharedPack(key packKey, b kernel.Operand) *kernel.Packed {
	packs.Lock()
	defer packs.Unlock()
	packed := packs.byKey[key].Value()
	if packed == nil {
		packed = r.pack(b, key.k, key.n)
		packs.byKey[key] = weak.Make(packed)
		runtime.AddCleanup(packed, forgetPack, key)
	}
	return packed
}

func forgetPack(key packKey) {
	packs.Lock()
	defer packs.Unlock()
	if packs.byKey[key].Value() == nil {
		delete(packs.byKey, key)
	}
}

// keptPack is the packed matrix that an op last used.
type keptPack struct {
	key    packKey
	packed *kernel.Packed
}

// of returns the k×n matrix b, which is what w holds, packed. It returns nil if
// w may have changed since the last run, or is so narrow that padding would multiply its size.
func (p *keptPack) of(w *Node, b kernel.Operand, k, n int) *kernel.Packed {
	leaf, key := w.value, packKey{&b.Data[0], k, n, b.Transposed, nil, kernel.Active()}
	if w.op != nil && w.op.skipped {
		leaf = w.op.inputs[0].value
	}
	if leaf.keeps == oneSpan {
		key.span = w.graph.during.span
	}
	if leaf.keeps != always && key.span == nil || w.graph.stock || 2*n < kernel.Panel() {
		return nil
	}
	if p.key != key {
		p.key, p.packed = key, w.graph.during.sharedPack(key, b)
	}
	return p.packed
}
