package graph_test

import (
	"math"
	"testing"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/graph/graphtest"
	"github.com/sriw-flow/sriw/internal/kernel"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestVectorGradients(t *testing.T) {
	full, each := []int{3, 4, 5}, []int{3, 4, 1}
	graphtest.Gradient(t, func(in []*graph.Node) *graph.Node { return in[0].Norm(1) }, full)
	graphtest.Gradient(t, func(in []*graph.Node) *graph.Node { return in[0].Along(in[1]) }, full, full)
	graphtest.Gradient(t, func(in []*graph.Node) *graph.Node { return graph.Blend(in[0], in[1], in[2]) }, []int{2}, full, full)
	for _, c := range [][]int{each, {3, 1, 1}, {1}} {
		graphtest.Gradient(t, func(in []*graph.Node) *graph.Node { return in[0].Mul(in[1]) }, full, c)
		graphtest.Gradient(t, func(in []*graph.Node) *graph.Node { return in[0].AddScaled(in[1], in[2]) }, full, c, full)
		graphtest.Gradient(t, func(in []*graph.Node) *graph.Node { return in[0].MulRatio(in[1], in[2].Exp()) }, full, c, c)
	}
}

// Each length takes another way through the kernels, and the sizes leave float32's range when squared.
func TestVectorsAgainstFloat64(t *testing.T) {
	const rows = 263
	defer func(name string) { tu.OK(t, kernel.Use(name)) }(kernel.Active())
	for _, backend := range kernel.Backends() {
		tu.OK(t, kernel.Use(backend))
		for _, length := range []int{1, 2, 8, 20, 43, 80, 515} {
			a, b := tu.Normals(1, rows*length), tu.Normals(2, rows*length)
			for i := range a {
				size := []float32{1, 1e-30, 1e30, 0}[i/length%4]
				a[i], b[i] = a[i]*size, b[i]*size
			}
			out := tu.Must(tu.Must(graph.Compile(func(g *graph.Graph) []*graph.Node {
				x, y := g.Input(rows, length), g.Input(rows, length)
				long := x.AddScaled(x.Along(y), y).MulRatio(g.Full(1e20, rows, 1), x.Norm(1))
				return []*graph.Node{long.Scale(1e-20)}
			})).Run(a, b))
			want := make([]float32, len(a))
			for from := 0; from < len(a); from += length {
				var aa, ab, bb float64
				for i := from; i < from+length; i++ {
					x, y := float64(a[i]), float64(b[i])
					aa, ab, bb = aa+x*x, ab+x*y, bb+y*y
				}
				for i := from; i < from+length && aa > 0; i++ {
					want[i] = float32((float64(a[i]) + ab/bb*float64(b[i])) / math.Sqrt(aa))
				}
			}
			tu.Close(t, out[0], want, 1e-5)
		}
	}
}

func TestNormBelow(t *testing.T) {
	p := tu.Must(graph.Compile(func(g *graph.Graph) []*graph.Node {
		return []*graph.Node{g.Input(5, 2).NormBelow(g.Input(5, 1))}
	}))
	for _, k := range []float32{1, 1e-30, 1e30} {
		x := []float32{3 * k, 4 * k, 3 * k, 4 * k, 3 * k, 4 * k, 0, 0, k, k}
		out := tu.Must(p.Run(x, []float32{4.9 * k, 5.1 * k, 100 * k, 0, -9 * k}))
		tu.Close(t, out[0], []float32{0, 1, 1, 0, 0}, 0)
	}
}
