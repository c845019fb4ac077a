package graph_test

import (
	"testing"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestChunksChangeNoValueOrDerivative(t *testing.T) {
	const rows = 12
	f := func(x, t *graph.Node) *graph.Node {
		return x.Reshape(t.Dim(0), -1, 3).Mul(t.Reshape(-1, 1, 1)).Sin().Reshape(-1, 3)
	}
	run := func(f func(x, t *graph.Node) *graph.Node, groups int) [][]float32 {
		p := testutil.Must(graph.Compile(func(g *graph.Graph) []*graph.Node {
			x, t := g.Input(rows, 3), g.Input(groups, 1)
			y := f(x, t)
			first := graph.Grad(y.Square(), x, t)
			return append(graph.Grad(first[1].Square(), x, t), y, first[0], first[1])
		}))
		return testutil.Must(p.Run(testutil.Normals(1, rows*3), testutil.Normals(2, groups)))
	}
	for _, size := range []int{1, 5, 20} {
		chunked := graph.InChunks(size, f)
		for _, groups := range []int{1, 2, 6, 12} {
			want := run(f, groups)
			for i, got := range run(chunked, groups) {
				testutil.Close(t, got, want[i], 2e-4)
			}
		}
	}
}
