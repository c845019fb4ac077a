package graph

import "math"

// triangle is the layout of a symmetric matrix in a row: its pairs i < j in the
// order of PairDistances, and then perhaps its diagonal.
type triangle struct {
	order, pairs int
	cells        [][2]int
}

func newTriangle(order int, withDiagonal bool) triangle {
	t := triangle{order: order, pairs: order * (order - 1) / 2}
	for _, ij := range pairsOf(order) {
		t.cells = append(t.cells, ij)
	}
	for i := 0; withDiagonal && i < order; i++ {
		t.cells = append(t.cells, [2]int{i, i})
	}
	return t
}

// pairTriangle returns the layout of n, whose shape must be [sets, pairs].
func (n *Node) pairTriangle(name string) triangle {
	t := newTriangle(int(math.Sqrt(float64(2*n.Dim(-1))))+1, false)
	if len(n.shape) != 2 || t.pairs != n.shape[1] {
		failf("%s needs shape [sets, pairs], not %v", name, n.shape)
	}
	return t
}

// PairMatrix spreads values of shape [sets, pairs], ordered as PairDistances
// orders them, into symmetric matrices [sets, points, points] with a constant diagonal.
func (n *Node) PairMatrix(diagonal float64) *Node {
	return n.pairTriangle("PairMatrix").unfold(n, float32(diagonal))
}

// fold returns the cells of A + Aᵀ for each matrix A of n.
func (t triangle) fold(n *Node) *Node {
	sets, order := n.shape[0], t.order
	forward := func(out []float32, in [][]float32) {
		for set := range sets {
			m, row := in[0][set*order*order:][:order*order], out[set*len(t.cells):][:len(t.cells)]
			for c, ij := range t.cells {
				row[c] = m[ij[0]*order+ij[1]] + m[ij[1]*order+ij[0]]
			}
		}
	}
	return apply(op{name: "Fold", forward: forward,
		backward: func(_, g *Node) []*Node { return []*Node{t.unfold(g, 0)} }}, []int{sets, len(t.cells)}, n)
}

// unfold returns U + Uᵀ + shift·I, where the matrix U has the cells of a row of n.
func (t triangle) unfold(n *Node, shift float32) *Node {
	sets, order := n.shape[0], t.order
	forward := func(out []float32, in [][]float32) {
		for set := range sets {
			m, row := out[set*order*order:][:order*order], in[0][set*len(t.cells):][:len(t.cells)]
			for c, ij := range t.cells[:t.pairs] {
				m[ij[0]*order+ij[1]], m[ij[1]*order+ij[0]] = row[c], row[c]
			}
			for i := range order {
				m[i*order+i] = shift
			}
			for i, x := range row[t.pairs:] {
				m[i*order+i] += 2 * x
			}
		}
	}
	return apply(op{name: "Unfold", forward: forward,
		backward: func(_, g *Node) []*Node { return []*Node{t.fold(g)} }}, []int{sets, order, order}, n)
}
