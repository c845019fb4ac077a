package graph

import (
	"context"
	"fmt"
	"slices"
)

// TwoWay is a function and its vector-Jacobian product, compiled so that the product may come long after the
// function without computing it again. It is not safe for concurrent use.
type TwoWay struct {
	program           *Program
	forward, backward func() error
	y, dx             *op
	crossing          []*op // the results of the forward pass that the backward pass reads
	kept              int
	cotangent         []float32 // stands in during the forward pass
}

// CompileTwoWay compiles the y that build returns, and its gradient with respect to x.
// On a device that runs stock ops it returns nil, and no error.
func CompileTwoWay(build func(g *Graph) (y, x *Node)) (*TwoWay, error) {
	if device != CPU {
		return nil, nil
	}
	w := new(TwoWay)
	var cotangent *Node
	var err error
	w.program, err = compile(func(g *Graph) []*Node {
		y, x := build(g)
		cotangent = g.Input(y.shape...)
		// The copy makes the gradient an op of the backward pass, even where it is zero.
		dx := VJP(y, cotangent, x)[0]
		return []*Node{y, apply(op{name: "Copy", forward: copyInput}, dx.shape, dx, cotangent)}
	}, func(p *Program, g *Graph, outputs []*Node) {
		w.y, w.dx, w.cotangent = outputs[0].op, outputs[1].op, make([]float32, size(cotangent.shape))
		ops, _, shared := p.bindFused(g, outputs)
		w.divide(ops, cotangent.value, shared)
	})
	if err != nil {
		return nil, err
	}
	return w, nil
}

// divide leaves to the backward pass only the ops that depend on the cotangent.
func (w *TwoWay) divide(ops []*value, cotangent *value, shared *buffers) {
	var early, late []*value
	isLate, crosses := map[*value]bool{cotangent: true}, map[*value]bool{}
	for _, v := range ops {
		if !slices.ContainsFunc(v.op.inputs, func(in *Node) bool { return isLate[in.value] }) {
			early = append(early, v)
			continue
		}
		isLate[v], late = true, append(late, v)
		for _, in := range v.op.inputs {
			if in.op != nil && !in.op.skipped && !isLate[in.value] && !crosses[in.value] {
				crosses[in.value], w.crossing = true, append(w.crossing, in.op)
				w.kept += size(in.dims)
				shared.readers[in.value]++ // No other op may take its buffer.
			}
		}
	}
	w.forward, w.backward = inSegments(early), inSegments(late)
}

// Kept returns the length of what Forward keeps for Backward.
func (w *TwoWay) Kept() int { return w.kept }

// Forward writes the function of the inputs to y, and fills kept.
func (w *TwoWay) Forward(ctx context.Context, y, kept []float32, inputs ...[]float32) error {
	if err := w.run(ctx, w.forward, w.y, y, kept, w.cotangent, inputs); err != nil {
		return err
	}
	for _, o := range w.crossing {
		kept = kept[copy(kept, o.data):]
	}
	return nil
}

// Backward writes cotangentᵀ·∂y/∂x to dx. It takes the inputs of some call of Forward, and what that call kept.
// The call may have been on another TwoWay from the same build function.
func (w *TwoWay) Backward(ctx context.Context, dx, kept, cotangent []float32, inputs ...[]float32) error {
	return w.run(ctx, func() error {
		rest := kept
		for _, o := range w.crossing {
			own, length := o.data, o.shape.TotalSize()
			defer func() { o.data = own }()
			o.data, rest = rest[:length], rest[length:]
		}
		return w.backward()
	}, w.dx, dx, kept, cotangent, inputs)
}

// run makes one of the passes, and copies its result to dst.
func (w *TwoWay) run(ctx context.Context, pass func() error, result *op, dst, kept, cotangent []float32, inputs [][]float32) error {
	if want := result.shape.TotalSize(); len(dst) != want || len(kept) != w.kept {
		return fmt.Errorf("graph: got room for %d results and %d kept values, want %d and %d", len(dst), len(kept), want, w.kept)
	}
	w.program.run = pass
	_, err := w.program.RunIn(ctx, append(slices.Clip(inputs), cotangent)...)
	if err == nil {
		copy(dst, result.data)
	}
	return err
}
