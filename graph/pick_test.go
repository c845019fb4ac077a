package graph_test

import (
	"math"
	"testing"

	. "github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/graph/graphtest"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestPickAndSumInto(t *testing.T) {
	places := func(g *Graph) *Node { return g.Bind([]float32{2, 0, 2, 1, 1, 0}, 2, 3) }
	p := tu.Must(Compile(func(g *Graph) []*Node {
		x := g.Input(2, 3, 1)
		return []*Node{x.Pick(places(g)), x.SumInto(places(g), 4)}
	}))
	out := tu.Must(p.Run([]float32{1, 2, 3, 4, 5, 6}))
	tu.Close(t, out[0], []float32{3, 1, 3, 5, 5, 4}, 0)
	tu.Close(t, out[1], []float32{2, 0, 4, 0, 6, 9, 0, 0}, 0)

	graphtest.Gradient(t, func(in []*Node) *Node { return in[0].Pick(places(in[0].Graph())) }, []int{2, 4, 5})
	graphtest.Gradient(t, func(in []*Node) *Node { return in[0].SumInto(places(in[0].Graph()), 4) }, []int{2, 3, 5})
}

func TestOrder(t *testing.T) {
	p := tu.Must(Compile(func(g *Graph) []*Node { return []*Node{g.Input(2, 4).Order()} }))
	out := tu.Must(p.Run([]float32{1, 3, 1, 2, -1, 0, float32(math.NaN()), 5}))
	tu.Close(t, out[0], []float32{1, 3, 0, 2, 2, 3, 1, 0}, 0)
}
