package graph

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// checkTable limits a table that an op makes for itself.
func checkTable(name string, entries int) {
	if err := memory.Range("the work space of "+name, entries, 1, limit.ProgramValues); err != nil {
		failf("%w", err)
	}
}

func (n *Node) checkIndices(name string, axis int, indices []int) {
	for _, i := range indices {
		if i < 0 || i >= n.Dim(axis) {
			failf("%s has the index %d, outside axis %d of shape %v", name, i, axis, n.shape)
		}
	}
}

// Take returns the positions along an axis that indices lists, in any order and any number of times.
func (n *Node) Take(axis int, indices []int) *Node {
	n.checkIndices("Take", axis, indices)
	indices = slices.Clone(indices)
	outer, length, inner := n.around(axis)
	forward := func(out []float32, in [][]float32) {
		for block := range outer {
			dst, src := part(out, block, outer), part(in[0], block, outer)
			if inner == 1 {
				for j, i := range indices {
					dst[j] = src[i]
				}
				continue
			}
			for j, i := range indices {
				copy(dst[j*inner:], src[i*inner:][:inner])
			}
		}
	}
	return apply(op{name: "Take", forward: forward, backward: func(_, g *Node) []*Node {
		terms := make([][]term, length)
		for j, i := range indices {
			terms[i] = append(terms[i], term{j, 1})
		}
		return []*Node{g.combine(axis, terms)}
	}}, n.resized(axis, len(indices)), n)
}

// Interpolate returns weighted sums along an axis: position i of the result is
// Σ_j weights[i][j]·n[indices[i][j]]. A position of weight 0 is not read.
func (n *Node) Interpolate(axis int, indices [][]int, weights [][]float64) *Node {
	if !slices.EqualFunc(indices, weights, func(a []int, b []float64) bool { return len(a) == len(b) }) {
		failf("Interpolate needs one weight for each index")
	}
	terms := make([][]term, len(indices))
	for i, row := range indices {
		n.checkIndices("Interpolate", axis, row)
		for j, index := range row {
			if weights[i][j] != 0 {
				terms[i] = append(terms[i], term{index, float32(weights[i][j])})
			}
		}
	}
	return n.combine(axis, terms)
}

// term is an entry in a row of a sparse matrix.
type term struct {
	index  int
	weight float32
}

// combine multiplies an axis by a sparse matrix. The gradient multiplies by its transpose.
func (n *Node) combine(axis int, terms [][]term) *Node {
	outer, length, inner := n.around(axis)
	forward := func(out []float32, in [][]float32) {
		for block := range outer {
			combineRows(part(out, block, outer), part(in[0], block, outer), terms, inner)
		}
	}
	return apply(op{name: "Interpolate", forward: forward, backward: func(_, g *Node) []*Node {
		turned := make([][]term, length)
		for j, row := range terms {
			for _, t := range row {
				turned[t.index] = append(turned[t.index], term{j, t.weight})
			}
		}
		return []*Node{g.combine(axis, turned)}
	}}, n.resized(axis, len(terms)), n)
}

func combineRows(dst, src []float32, terms [][]term, inner int) {
	if inner == 1 {
		for j, row := range terms {
			var sum float32
			for _, t := range row {
				sum += t.weight * src[t.index]
			}
			dst[j] = sum
		}
		return
	}
	clear(dst)
	for j, row := range terms {
		sums := dst[j*inner:][:inner]
		for _, t := range row {
			from := src[t.index*inner:][:len(sums)]
			if inner >= kernel.FoldWidth {
				kernel.Map(kernel.AddScaled, sums, []float32{t.weight}, sums, from)
				continue
			}
			for i, x := range from {
				sums[i] += t.weight * x
			}
		}
	}
}

// Lookup returns the rows of the table n that indices name, as an embedding does. The result has the shape
// of indices, followed by that of a row. An index that is not the number of a row is an error of Run.
func (n *Node) Lookup(indices *Node) *Node {
	rows, width := n.shape[0], size(n.shape[1:])
	forward := func(out []float32, in [][]float32) {
		for j, index := range in[1] {
			copy(out[j*width:], in[0][rowOf(index, rows)*width:][:width])
		}
	}
	scatter := func(out []float32, in [][]float32) {
		clear(out)
		for j, index := range in[1] {
			row := out[rowOf(index, rows)*width:][:width]
			kernel.Map(kernel.Add, row, nil, row, in[0][j*width:])
		}
	}
	return apply(op{name: "Lookup", forward: forward, backward: func(_, g *Node) []*Node {
		again := func(_, h *Node) []*Node { return []*Node{h.Lookup(indices)} }
		return []*Node{apply(op{name: "the gradient of Lookup", forward: scatter, backward: again}, n.shape, g, indices)}
	}}, slices.Concat(indices.shape, n.shape[1:]), n, indices)
}

func rowOf(index float32, rows int) int {
	if x := float64(index); x < 0 || x >= float64(rows) || x != math.Floor(x) {
		panic(fault.Input("the index %v is not in a table of %d rows: use a whole number from 0 to %d", index, rows, rows-1))
	}
	return int(index)
}
