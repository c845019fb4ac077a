package divergence_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/divergence"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func evaluate(t *testing.T, f flow.Differentiable, o divergence.Options, x []float32) (v []float32, div []float64) {
	v, div = make([]float32, len(x)), make([]float64, len(x)/f.Dim())
	e := tu.Must(divergence.New(f, o))
	for range 2 {
		tu.OK(t, e.Evaluate(v, div, x, 0.5, []*rand.Rand{rand.New(rand.NewPCG(1, 1))}))
	}
	return v, div
}

func TestLinearField(t *testing.T) {
	for _, d := range []int{1, 3, 11, 20} {
		a, trace := tu.Normals(1, d*d), 0.0
		for i := range d {
			trace += float64(a[i*d+i])
		}
		f := flow.FromGraph(d, func(x, _ *graph.Node) *graph.Node { return x.MatMul(x.Graph().Bind(a, d, d)) })
		const rows = 4000
		x := tu.Normals(2, rows*d)
		_, exact := evaluate(t, f, divergence.Options{Method: divergence.Exact}, x)
		tu.Close(t, []float64{exact[0], exact[rows-1]}, []float64{trace, trace}, 1e-5)
		for _, probes := range []int{1, 11, 64} {
			_, div := evaluate(t, f, divergence.Options{Method: divergence.Hutchinson, Probes: probes}, x)
			tu.Near(t, "Hutchinson's mean", stat.Mean(div, nil), trace, 4*float64(d)/math.Sqrt(float64(rows*probes)))
		}
		if _, auto := evaluate(t, f, divergence.Options{}, x); (auto[0] == exact[0]) != (d <= 16) {
			t.Errorf("in dimension %d auto gives %v, and exact %v", d, auto[0], exact[0])
		}
	}
}

func TestNonlinearField(t *testing.T) {
	f := flow.FromGraph(2, func(x, t *graph.Node) *graph.Node { return x.Square().Mul(flow.RowTimes(x, t)) })
	v, div := evaluate(t, f, divergence.Options{}, []float32{1, 2, 3, 4})
	tu.Close(t, v, []float32{0.5, 2, 4.5, 8}, 0)
	tu.Close(t, div, []float64{3, 7}, 0)
	e := tu.Must(divergence.New(f, divergence.Options{Method: divergence.Hutchinson}))
	tu.Refused(t, e.Evaluate(v, div, v, 0, nil), "random sources")
	_, err := divergence.New(f, divergence.Options{Probes: -1})
	tu.Refused(t, err, "probes")
}

// The flow of v = a·x has log p₁(x) = log p₀(x·e^{−a}) − d·a.
func TestLogLikelihood(t *testing.T) {
	const a = 0.7
	f := flow.FromGraph(2, func(x, _ *graph.Node) *graph.Node { return x.Scale(a) })
	got, err := tu.Must(divergence.New(f, divergence.Options{})).LogLikelihood(t.Context(), []float32{1, -2}, flow.Uniform(20), flow.RK4, nil)
	tu.OK(t, err)
	tu.Close(t, got, []float64{-2.5*math.Exp(-2*a) - math.Log(2*math.Pi) - 2*a}, 1e-5)
}
