package graph

import (
	"errors"
	"fmt"
	"sync"

	"gorgonia.org/gorgonia"

	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// Program is a compiled graph. It is not safe for concurrent use: compile one
// for each goroutine.
type Program struct {
	run     func() error
	inputs  []binding
	outputs []func() []float32
	results [][]float32
	during  *running
}

// binding is an input, and the slice that it last read.
type binding struct {
	raw   *gorgonia.Node // nil if no output needs it
	size  int
	data  []float32
	owned bool // data is a private copy, since stock ops may write to their inputs
}

// building serialises construction, during which Gorgonia uses unguarded package state.
var building sync.Mutex

// Compile calls build, and compiles the nodes that its outputs need. A mistake
// or a panic in build becomes the error. build must not call Compile.
func Compile(build func(g *Graph) []*Node) (p *Program, err error) {
	return compile(build, func(p *Program, g *Graph, outputs []*Node) {
		if g.stock {
			p.compileStock(g, outputs)
		} else {
			p.compileFused(g, outputs)
		}
	})
}

// compile builds a graph, and leaves it to finish to make the program run it.
func compile(build func(g *Graph) []*Node, finish func(p *Program, g *Graph, outputs []*Node)) (p *Program, err error) {
	building.Lock()
	defer building.Unlock()
	defer func() {
		switch r := recover().(type) {
		case nil:
		case buildError:
			p, err = nil, r.error
		default:
			p, err = nil, fmt.Errorf("graph: building failed: %v", r)
		}
	}()
	g := &Graph{
		expr: gorgonia.NewGraph(), stock: device != CPU, room: limit.ProgramValues, during: new(running),
		byRaw: map[*gorgonia.Node]*value{}, bound: map[*float32]*value{}, hashes: map[uint32]bool{},
	}
	var outputs []*Node
	for _, out := range build(g) {
		if out == nil || out.graph != g {
			failf("an output is nil or belongs to another graph")
		}
		if out.op == nil {
			out = out.StopGradient()
		}
		outputs = append(outputs, out)
	}
	if len(outputs) == 0 {
		failf("a program needs at least one output")
	}
	p = &Program{results: make([][]float32, len(outputs)), during: g.during}
	finish(p, g, outputs)
	return p, nil
}

// uses counts the readers of each value that the outputs need. An output
// counts as a reader that never finishes.
func (g *Graph) uses(outputs []*Node) map[*value]int {
	uses := map[*value]int{}
	for _, out := range outputs {
		uses[out.value]++
	}
	for i := len(g.values) - 1; i >= 0; i-- {
		if v := g.values[i]; uses[v] > 0 && v.op != nil {
			for _, in := range v.op.inputs {
				uses[in.value]++
			}
		}
	}
	return uses
}

func (p *Program) compileFused(g *Graph, outputs []*Node) {
	ops, leaves, _ := p.bindFused(g, outputs)
	if len(ops) > segmentLength {
		p.run = inSegments(ops)
		return
	}
	var roots gorgonia.Nodes
	for _, out := range outputs {
		roots = append(roots, out.raw)
	}
	p.run = tape(g.expr, leaves, roots)
}

// bindFused sets the program's inputs and outputs, and returns the ops, the leaves and the buffers that those need.
func (p *Program) bindFused(g *Graph, outputs []*Node) (ops []*value, leaves gorgonia.Nodes, shared *buffers) {
	uses := g.uses(outputs)
	g.skipTransposes(uses)
	shared = &buffers{room: g.room, readers: uses}
	for _, v := range g.values {
		switch {
		case uses[v] == 0:
		case v.op != nil:
			v.op.buffers, ops = shared, append(ops, v)
		default:
			leaves = append(leaves, v.raw)
			v.bindTo(v.raw)
		}
	}
	for _, v := range g.inputs {
		in := binding{size: size(v.dims)}
		if uses[v] > 0 {
			in.raw = v.raw
		}
		p.inputs = append(p.inputs, in)
	}
	for _, out := range outputs {
		p.outputs = append(p.outputs, func() []float32 { return out.op.data })
	}
	return ops, leaves, shared
}

// bindTo binds a leaf to v's data, unless v is an input. A constant takes its memory now that it is known to be needed.
func (v *value) bindTo(leaf *gorgonia.Node) {
	if v.fill != nil {
		if err := memory.Range("the size of a constant", size(v.dims), 1, limit.ProgramValues); err != nil {
			failf("%w", err)
		}
		v.data = make([]float32, size(v.dims))
		kernel.Fill(v.data, *v.fill)
	}
	if v.data != nil {
		bind(leaf, v.data)
	}
}

// bind gives a leaf a tensor header of its own, since a shared one would race.
func bind(leaf *gorgonia.Node, data []float32) {
	if err := gorgonia.Let(leaf, dense(leaf.Shape(), data)); err != nil {
		failf("%w", err)
	}
}

// Run evaluates the outputs for the given inputs, which it does not change.
// The slices that it returns are valid until the next call, and must not be
// passed to it.
func (p *Program) Run(inputs ...[]float32) ([][]float32, error) {
	if len(inputs) != len(p.inputs) {
		return nil, fmt.Errorf("graph: got %d inputs, want %d", len(inputs), len(p.inputs))
	}
	for i, data := range inputs {
		switch in := &p.inputs[i]; {
		case len(data) != in.size:
			return nil, fmt.Errorf("graph: input %d has %d values, want %d", i, len(data), in.size)
		case in.owned:
			copy(in.data, data)
		case in.raw != nil && (in.data == nil || &in.data[0] != &data[0]):
			in.data = data
			bind(in.raw, data)
		}
	}
	if err := p.run(); err != nil {
		return nil, cause(err)
	}
	for i, read := range p.outputs {
		p.results[i] = read()
	}
	return p.results, nil
}

func cause(err error) error {
	inner := err
	if wrapped, ok := err.(interface{ Err() error }); ok {
		inner = wrapped.Err()
	}
	if failure, ok := errors.AsType[opError](inner); ok {
		return failure.error
	}
	return fmt.Errorf("graph: %w", err)
}
