// Package graph builds differentiable float32 programs on Gorgonia.
//
//	p, err := graph.Compile(func(g *graph.Graph) []*graph.Node {
//		x := g.Input(3)
//		return graph.Grad(x.Square().Sum(0), x)
//	})
//	out, err := p.Run([]float32{1, 2, 3}) // out[0] is [2 4 6]
//
// Every node is a Gorgonia node, derivatives come from the ops' symbolic
// differentiation, and Gorgonia's tape machine runs the result. The package
// exposes none of Gorgonia's own types, because several of its stock ops and
// calls give wrong values or gradients without an error. Here each op owns its
// output and has a hash of its own, shapes are checked exactly, a graph can be
// differentiated any number of times, and every run starts afresh.
//
// The ops cover residual networks, U-Nets and transformers, in PyTorch's layouts:
// [Node.Linear], [Node.Conv], [Node.ConvTranspose], [Node.MaxPool], [Node.AveragePool],
// [Node.Resize], [Node.Normalize], [Attention], [Node.Lookup] and the usual activations.
// On one backend, no row's result depends on its position or on the size of the batch.
//
// Tensors are row-major and have at least one axis. Methods that build nodes
// return no error: a mistake ends the build, and Compile reports it.
package graph

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Graph is a program under construction. Compile makes one.
type Graph struct {
	expr   *gorgonia.ExprGraph
	values []*value // in order of creation, which is topological
	byRaw  map[*gorgonia.Node]*value
	bound  map[*float32]*value
	hashes map[uint32]bool
	serial int
	inputs []*value
	stock  bool
	during *running // shared with the program
	room   int      // the most numbers that a run may hold
}

// value is a Gorgonia node with what we know of it.
type value struct {
	graph *Graph
	id    int
	raw   *gorgonia.Node
	dims  []int     // the shape that it was made with
	op    *op       // nil for a leaf
	data  []float32 // what a leaf is bound to
	fill  *float32  // what a leaf made by Full holds
	keeps constancy // for how long data stays as it is
}

// Node is a tensor in a graph: a value, seen in some shape.
type Node struct {
	*value
	shape []int
}

// buildError carries a mistake from the method that found it up to Compile.
type buildError struct{ error }

func failf(format string, args ...any) {
	panic(buildError{fmt.Errorf("graph: "+format, args...)})
}

func must[T any](x T, err error) T {
	if err != nil {
		failf("%w", err)
	}
	return x
}

// largest only keeps sizes from overflowing. Memory is limited when it is taken, since a node may never run.
const largest = 1 << 36

func size(shape []int) int {
	n := 1
	for _, d := range shape {
		if d < 1 || d > largest/n {
			failf("shape %v is empty or has more than %d elements", shape, largest)
		}
		n *= d
	}
	return n
}

// matrix is the shape in which Gorgonia sees a tensor. Its ops of higher rank are not reliable.
func matrix(shape []int) tensor.Shape {
	last := len(shape) - 1
	return tensor.Shape{size(shape[:last]), shape[last]}
}

func dense(shape tensor.Shape, data []float32) *tensor.Dense {
	return tensor.New(tensor.WithShape(shape...), tensor.WithBacking(data))
}

// add registers a node. Gorgonia merges nodes whose 32-bit hashes agree, so
// create is called with new serial numbers until the hash is unused.
func (g *Graph) add(shape []int, create func(serial int) *gorgonia.Node) *Node {
	if len(shape) == 0 || size(shape) == 0 {
		failf("a tensor needs at least one axis")
	}
	for {
		g.serial++
		raw := create(g.serial)
		if g.hashes[raw.Hashcode()] {
			continue
		}
		v := &value{graph: g, id: len(g.values), raw: raw, dims: slices.Clone(shape)}
		g.hashes[raw.Hashcode()], g.byRaw[raw], g.values = true, v, append(g.values, v)
		return &Node{v, v.dims}
	}
}

func newLeaf(expr *gorgonia.ExprGraph, shape tensor.Shape, serial int) *gorgonia.Node {
	return gorgonia.NewMatrix(expr, tensor.Float32, gorgonia.WithShape(shape...), gorgonia.WithName(fmt.Sprint("leaf", serial)))
}

func (g *Graph) leaf(shape []int) *Node {
	return g.add(shape, func(serial int) *gorgonia.Node { return newLeaf(g.expr, matrix(shape), serial) })
}

// Input declares a tensor that each call of Run supplies. Run takes the inputs
// in the order of their declaration.
func (g *Graph) Input(shape ...int) *Node {
	n := g.leaf(shape)
	g.inputs = append(g.inputs, n.value)
	return n
}

// Bind returns a tensor that reads data, without copying it, at each run. Many
// programs may share one slice. Binding a slice again gives the same tensor, so a trainer
// can find a network's weights. [Graph.Constant] and [Graph.Weights] make products faster.
func (g *Graph) Bind(data []float32, shape ...int) *Node { return g.bind(data, oneRun, shape) }

// bind keeps the weakest of the promises that are made of one slice.
func (g *Graph) bind(data []float32, keeps constancy, shape []int) *Node {
	if len(data) != size(shape) {
		failf("cannot bind %d values to shape %v", len(data), shape)
	}
	if v := g.bound[&data[0]]; v != nil && len(v.data) == len(data) {
		v.keeps = min(v.keeps, keeps)
		return &Node{v, slices.Clone(shape)}
	}
	n := g.leaf(shape)
	n.data, n.keeps, g.bound[&data[0]] = data, keeps, n.value
	return n
}

// Full returns a constant tensor with x in every element. It takes memory only if an output needs it.
func (g *Graph) Full(x float64, shape ...int) *Node {
	n := g.leaf(shape)
	n.fill = new(float32(x))
	return n
}

// Graph returns the graph that holds n.
func (n *Node) Graph() *Graph { return n.graph }

// Shape returns the lengths of n's axes.
func (n *Node) Shape() []int { return slices.Clone(n.shape) }

// Dim returns the length of one axis. Here and elsewhere, axis −1 is the last.
func (n *Node) Dim(axis int) int { return n.shape[n.axis(axis)] }

func (n *Node) axis(axis int) int {
	if axis < -len(n.shape) || axis >= len(n.shape) {
		failf("shape %v has no axis %d", n.shape, axis)
	}
	return (axis + len(n.shape)) % len(n.shape)
}

// around views n as [outer, length of the axis, inner].
func (n *Node) around(axis int) (outer, length, inner int) {
	axis = n.axis(axis)
	return size(n.shape[:axis]), n.shape[axis], size(n.shape[axis+1:])
}

// resized returns n's shape with another length on one axis.
func (n *Node) resized(axis, length int) []int {
	shape := n.Shape()
	shape[n.axis(axis)] = length
	return shape
}

// Reshape returns the same elements in another shape. One length may be −1,
// to have it worked out. It costs nothing, and since no op writes to its
// inputs, the two views cannot disturb each other.
func (n *Node) Reshape(shape ...int) *Node {
	shape = slices.Clone(shape)
	if i := slices.Index(shape, -1); i >= 0 {
		shape[i] = 1
		shape[i] = max(1, size(n.shape)/size(shape))
	}
	if len(shape) == 0 || size(shape) != size(n.shape) {
		failf("cannot reshape %v to %v", n.shape, shape)
	}
	return &Node{n.value, shape}
}
