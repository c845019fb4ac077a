package graph

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomStack returns a stack on x, whose weights depend only on the widths.
func randomStack(x *Node, groups int, widths ...int) *Node {
	rng := rand.New(rand.NewPCG(3, 4))
	random := func(shape ...int) *Node { return x.graph.Bind(uniforms(rng, size(shape)), shape...) }
	var layers []FiLMLayer
	in := x.Dim(1)
	for _, out := range widths {
		weight := random(out, in).Scale(3 / math.Sqrt(float64(in))).Transpose()
		layers = append(layers, FiLMLayer{weight, random(out), random(groups, out), random(groups, out)})
		in = out
	}
	return x.FiLMStack(layers, random(in, x.Dim(1)), random(x.Dim(1)))
}

func assertNear(t *testing.T, what string, got, want []float32, tolerance float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(float64(got[i]-want[i])) <= tolerance*(1+math.Abs(float64(want[i])))) {
			t.Fatalf("%s: element %d is %v, want %v", what, i, got[i], want[i])
		}
	}
}

func TestStackDivergence(t *testing.T) {
	const rows, step = 83, 1.0 / 128
	onEachBackend(t, func(t *testing.T) {
		for _, widths := range [][]int{{2, 64, 64, 64, 64}, {1, 5}, {9, 3, 21}, {16, 16, 7}} {
			d := widths[0]
			compile := func(rows int) *Program {
				return must(Compile(func(g *Graph) []*Node {
					x := g.Input(rows, d)
					y := randomStack(x, 1, widths[1:]...)
					value, divergence := Divergence(y, x)
					twin := stackedWithTrace(y.op.stack).Slice(0, rows*d, rows*(d+1))
					return []*Node{value, divergence, y, twin, Grad(divergence, x)[0]}
				}))
			}
			p, x := compile(rows), uniforms(rand.New(rand.NewPCG(5, 6)), rows*d)
			run := func(axis int, by float32) (out [][]float32) {
				moved := slices.Clone(x)
				for i := axis; i < len(x); i += d {
					moved[i] += by
				}
				for _, result := range must(p.Run(moved)) {
					out = append(out, slices.Clone(result))
				}
				return out
			}
			got, trace, slopes := run(0, 0), make([]float32, rows), make([]float32, rows*d)
			for axis := range d {
				above, below := run(axis, step), run(axis, -step)
				for row := range rows {
					trace[row] += (above[0][row*d+axis] - below[0][row*d+axis]) / (2 * step)
					slopes[row*d+axis] = (above[1][row] - below[1][row]) / (2 * step)
				}
			}
			assertNear(t, "the value", got[0], got[2], 1e-5)
			assertNear(t, "the divergence and its twin", got[1], got[3], 1e-5)
			assertNear(t, "the divergence and finite differences", got[1], trace, 2e-3)
			assertNear(t, "the gradient of the divergence", got[4], slopes, 2e-3)
			alone := must(compile(1).Run(x[70*d:][:d]))
			assertNear(t, "a row alone", slices.Concat(alone[:2]...), append(got[0][70*d:][:d:d], got[1][70]), 0)
		}
	})
}

func TestStackDivergenceInStockOps(t *testing.T) {
	x := uniforms(rand.New(rand.NewPCG(5, 6)), 12)
	var results [2][]float32
	defer func(before Device) { device = before }(device)
	for i, on := range []Device{CPU, Stock} {
		device = on
		results[i] = slices.Concat(must(must(Compile(func(g *Graph) []*Node {
			in := g.Input(4, 3)
			value, divergence := Divergence(randomStack(in, 1, 8, 8), in)
			return []*Node{value, divergence}
		})).Run(x))...)
	}
	assertNear(t, "stock ops", results[1], results[0], 1e-5)
}

func TestDivergenceDeclinesOtherGraphs(t *testing.T) {
	must(Compile(func(g *Graph) []*Node {
		x, w, row := g.Input(4, 2), g.Input(2, 2), g.Input(1, 2)
		bias := row.Reshape(2)
		for name, y := range map[string]*Node{
			"no stack":          x.Tanh(),
			"a later op":        randomStack(x, 1, 8).Add(x),
			"an earlier op":     randomStack(x.Tanh(), 1, 8),
			"two times":         randomStack(x, 2, 8),
			"no bias":           x.FiLMStack([]FiLMLayer{{w, nil, row, row}}, w, bias),
			"no layers":         x.FiLMStack(nil, w, bias),
			"a scale made of x": x.FiLMStack([]FiLMLayer{{w, bias, x.Slice(0, 0, 1), row}}, w, bias),
		} {
			if value, _ := Divergence(y, x); value != nil {
				t.Errorf("a graph with %s is taken for a plain stack", name)
			}
		}
		return []*Node{x}
	}))
}
