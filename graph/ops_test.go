package graph_test

import (
	"math"
	"slices"
	"testing"

	. "github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/graph/graphtest"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

type opCase struct {
	name   string
	f      func(x []*Node) *Node
	shapes [][]int
}

func unary(name string, f func(*Node) *Node, shape ...int) opCase {
	if shape == nil {
		shape = []int{3, 13}
	}
	return opCase{name, func(x []*Node) *Node { return f(x[0]) }, [][]int{shape}}
}

func binary(name string, f func(a, b *Node) *Node, a, b []int) opCase {
	return opCase{name, func(x []*Node) *Node { return f(x[0], x[1]) }, [][]int{a, b}}
}

func positive(x *Node) *Node { return x.Affine(1, 1.5) }

// Lengths include multiples of the vector width and others.
func opCases() []opCase {
	cases := []opCase{
		unary("Square", (*Node).Square), unary("Exp", (*Node).Exp), unary("Sin", (*Node).Sin), unary("Cos", (*Node).Cos),
		unary("Tanh", (*Node).Tanh), unary("Sigmoid", (*Node).Sigmoid), unary("SiLU", (*Node).SiLU), unary("GELU", (*Node).GELU),
		unary("Neg", (*Node).Neg), unary("Softmax", (*Node).Softmax),
		unary("Sqrt", func(x *Node) *Node { return positive(x).Sqrt() }),
		unary("Log", func(x *Node) *Node { return positive(x).Log() }),
		unary("Log1mExp", func(x *Node) *Node { return positive(x).Log1mExp() }),
		unary("Reciprocal", func(x *Node) *Node { return positive(x).Reciprocal() }),
		unary("AtLeast", func(x *Node) *Node { return x.AtLeast(0) }),
		unary("ELU", func(x *Node) *Node { return x.ELU(1.3) }),
		unary("Chebyshev", func(x *Node) *Node { return x.Chebyshev(0.3, -1, 0.5, 0.2, 0.1) }, 3, 100),
		unary("Mean", func(x *Node) *Node { return x.Mean(-1) }),
		unary("Sum long", func(x *Node) *Node { return x.Sum(1) }, 2, 301),
		unary("Sum wide", func(x *Node) *Node { return x.Sum(1) }, 2, 3, 19),
		unary("Sum rank 4", func(x *Node) *Node { return x.Sum(2) }, 2, 3, 4, 5),
		unary("Broadcast rank 4", func(x *Node) *Node { return x.Broadcast(2, 3, 4, 5) }, 3, 1, 5),
		unary("Slice", func(x *Node) *Node { return x.Slice(1, 2, 3) }, 2, 4, 3),
		unary("Reshape", func(x *Node) *Node { return x.Exp().Reshape(13, -1).Square() }),
		unary("PairMatrix", func(x *Node) *Node { return x.PairMatrix(2) }, 3, 10),
		unary("once PairDistances", (*Node).PairDistances, 70, 4, 3),
		unary("once PairDistances wide", func(x *Node) *Node { return x.Scale(0.2).PairDistances() }, 2, 3, 261),
		unary("once LogDet", func(x *Node) *Node { return x.LogDet(4) }, 19, 5, 5),
		unary("once LogDet of order 1", func(x *Node) *Node { return x.LogDet(4) }, 3, 1, 1),
		unary("once LogDet large", func(x *Node) *Node { return x.Scale(0.1).LogDet(1) }, 2, 33, 33),
		unary("once PairLogDet", func(x *Node) *Node { return x.PairLogDet(4) }, 37, 10),
		unary("once PairLogDet indefinite", func(x *Node) *Node { return x.PairLogDet(-4) }, 2, 3),
		unary("once LogDet indefinite", func(x *Node) *Node { return x.LogDet(-4) }, 2, 3, 3),
		binary("Concat", func(a, b *Node) *Node { return Concat(1, a, b, a) }, []int{2, 3, 2}, []int{2, 1, 2}),
		binary("MatMul", (*Node).MatMul, []int{7, 5}, []int{5, 19}),
		binary("MatMul thin", (*Node).MatMul, []int{1, 5}, []int{5, 1}),
		binary("Fuse", func(a, b *Node) *Node {
			return Fuse("triple product", func(out []float32, in [][]float32) {
				for i := range out {
					out[i] = in[0][i] * in[1][i] * in[2][i]
				}
			}, func(in []*Node) *Node { return in[0].Mul(in[1]).Mul(in[2]) }, a, a.Add(b), a)
		}, []int{2, 5}, []int{2, 5}),
		{"AddScaled", func(x []*Node) *Node { return x[0].AddScaled(x[1], x[2]) }, [][]int{{3, 7}, {1}, {3, 7}}},
		{"Linear", func(x []*Node) *Node { return x[0].Linear(x[1], x[2]) }, [][]int{{7, 17}, {17, 3}, {3}}},
	}
	cases = append(cases, layerCases()...)
	for _, s := range [][3]int{{6, 6, 19}, {6, 1, 32}, {6, 2, 16}, {6, 3, 5}} {
		cases = append(cases, opCase{"FiLM", func(x []*Node) *Node { return x[0].FiLM(x[1], x[2]) }, [][]int{{s[0], s[2]}, {s[1], s[2]}, {s[1], s[2]}}})
	}
	for _, s := range [][2][]int{{{3, 11}, {3, 11}}, {{3, 16}, {16}}, {{2, 1, 32}, {2, 3, 32}}, {{5, 1}, {1, 7}}, {{1}, {9, 3}}} {
		cases = append(cases, binary("Add", (*Node).Add, s[0], s[1]), binary("Sub", (*Node).Sub, s[0], s[1]), binary("Mul", (*Node).Mul, s[0], s[1]),
			binary("Div", func(a, b *Node) *Node { return a.Div(positive(b)) }, s[0], s[1]))
	}
	return cases
}

func TestEveryOpPassesFiniteDifferences(t *testing.T) {
	tu.EachKernel(t, func(t *testing.T) {
		for _, c := range opCases() {
			t.Run(c.name, func(t *testing.T) { graphtest.Gradient(t, c.f, c.shapes...) })
		}
	})
}

func TestGradientsOfGradients(t *testing.T) {
	for _, c := range opCases() {
		second := func(x []*Node) *Node { return Grad(c.f(x).Scale(0.25).Sin(), x[0])[0] }
		t.Run(c.name, func(t *testing.T) {
			if len(c.name) < 4 || c.name[:4] != "once" {
				graphtest.Gradient(t, second, c.shapes...)
				return
			}
			_, err := Compile(func(g *Graph) []*Node {
				x := g.Input(c.shapes[0]...)
				return Grad(second([]*Node{x}), x)
			})
			tu.Refused(t, err, "has no derivative")
		})
	}
}

func evaluate(t *testing.T, build func(g *Graph) []*Node, inputs ...[]float32) [][]float32 {
	t.Helper()
	p, err := Compile(build)
	tu.OK(t, err)
	tu.Must(p.Run(inputs...))
	return tu.Must(p.Run(inputs...))
}

func TestStockTwinsAgree(t *testing.T) {
	defer func() { tu.OK(t, SetDevice(CPU)) }()
	for _, c := range opCases() {
		t.Run(c.name, func(t *testing.T) {
			var inputs [][]float32
			for i, shape := range c.shapes {
				n := 1
				for _, d := range shape {
					n *= d
				}
				x := tu.Normals(uint64(i), n)
				for j := range x {
					x[j] = float32(math.Tanh(float64(x[j])))
				}
				inputs = append(inputs, x)
			}
			var results [][]float32
			for _, d := range []Device{CPU, Stock} {
				tu.OK(t, SetDevice(d))
				results = append(results, slices.Concat(evaluate(t, func(g *Graph) []*Node {
					var x []*Node
					for _, shape := range c.shapes {
						x = append(x, g.Input(shape...))
					}
					y := c.f(x)
					return append(Grad(y.Sin(), x...), y)
				}, inputs...)...))
			}
			tu.Close(t, results[1], results[0], 2e-5)
		})
	}
}

func TestValues(t *testing.T) {
	x := []float32{4, 1, 3, 2, 0, 5}
	cases := map[string]struct {
		f    func(x *Node) *Node
		want []float64
	}{
		"Sum":           {func(x *Node) *Node { return x.Reshape(1, 1, 3, 2).Sum(2) }, []float64{7, 8}},
		"Median":        {func(x *Node) *Node { return x.Median() }, []float64{2}},
		"Median of 3":   {func(x *Node) *Node { return x.Reshape(2, 3).Median() }, []float64{3, 2}},
		"PairDistances": {func(x *Node) *Node { return x.Reshape(1, 3, 2).PairDistances() }, []float64{2, 32, 18}},
		"PairMatrix":    {func(x *Node) *Node { return x.Slice(0, 0, 3).Reshape(1, 3).PairMatrix(9) }, []float64{9, 4, 1, 4, 9, 3, 1, 3, 9}},
		"LogDet":        {func(x *Node) *Node { return x.Slice(0, 0, 4).Reshape(1, 2, 2).LogDet(1) }, []float64{math.Log(11)}},
		"PairLogDet":    {func(x *Node) *Node { return x.Reshape(2, 3).PairLogDet(9) }, []float64{math.Log(519), math.Log(468)}},
		"Chebyshev":     {func(x *Node) *Node { return x.Chebyshev(1, 0, 1) }, []float64{32, 2, 18, 8, 0, 50}},
		"MatMul":        {func(x *Node) *Node { return x.Reshape(2, 3).MatMul(x.Reshape(3, 2)) }, []float64{19, 21, 8, 27}},
		"Softmax":       {func(x *Node) *Node { return x.Scale(200).Reshape(2, 3).Softmax() }, []float64{1, 0, 0, 0, 0, 1}},
		"Broadcast":     {func(x *Node) *Node { return x.Slice(0, 0, 2).Reshape(2, 1).Broadcast(2, 3) }, []float64{4, 4, 4, 1, 1, 1}},
		"StopGradient":  {func(x *Node) *Node { return Grad(x.Mul(x.StopGradient()), x)[0] }, []float64{4, 1, 3, 2, 0, 5}},
	}
	tu.EachKernel(t, func(t *testing.T) {
		for name, c := range cases {
			t.Run(name, func(t *testing.T) {
				tu.Close(t, evaluate(t, func(g *Graph) []*Node { return []*Node{c.f(g.Input(6))} }, x)[0], c.want, 1e-6)
			})
		}
	})
}

func TestMedianAgreesWithSorting(t *testing.T) {
	tu.EachKernel(t, func(t *testing.T) {
		for _, length := range []int{1, 2, 3, 6, 10, 15, 45, 64, 66, 190, 1000} {
			const rows = 70
			x := tu.Normals(1, rows*length)
			for i := 0; i < len(x); i += 3 {
				x[i] = 0.25 // ties
			}
			got := evaluate(t, func(g *Graph) []*Node { return []*Node{g.Input(rows, length).Median()} }, x)[0]
			for r := range rows {
				if want := slices.Sorted(slices.Values(x[r*length:][:length]))[(length-1)/2]; got[r] != want {
					t.Fatalf("length %d, row %d: got %v, want %v", length, r, got[r], want)
				}
			}
		}
	})
}
