package graph_test

import (
	"runtime"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/internal/work/parallel"
)

func TestThreadsDoNotChangeAProduct(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	ctx, dismiss := parallel.WithCrew(t.Context(), 3)
	defer dismiss()
	const m, k, n = 7, 500, 531
	x, w, bias := tu.Normals(1, m*k), tu.Normals(2, k*n), tu.Normals(3, n)
	p := tu.Must(graph.Compile(func(g *graph.Graph) []*graph.Node {
		in, b := g.Input(m, k), g.Bind(bias, n)
		return []*graph.Node{
			in.Linear(g.Constant(w, k, n), b), in.Linear(g.Bind(slices.Clone(w), k, n), b),
			in.MatMul(g.Constant(slices.Clone(w), n, k).Transpose()), in.MatMul(g.Bind(slices.Clone(w), n, k).Transpose()),
		}
	}))
	out := tu.Must(p.RunIn(ctx, x))
	if !slices.Equal(out[0], out[1]) || !slices.Equal(out[2], out[3]) {
		t.Error("the shared product differs from the plain one")
	}
	if parallel.CrewOf(ctx).Worked() == 0 {
		t.Error("the crew had no work")
	}
}
