package graph_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	. "github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// Each test here is a way in which plain Gorgonia gives a wrong answer or crashes.

func Example() {
	p, _ := Compile(func(g *Graph) []*Node {
		x := g.Input(3)
		return Grad(x.Square().Sum(0), x)
	})
	out, _ := p.Run([]float32{1, 2, 3})
	fmt.Println(out[0])
	// Output: [2 4 6]
}

func TestRunsAreIndependentAndLeaveInputsAlone(t *testing.T) {
	p := tu.Must(Compile(func(g *Graph) []*Node {
		x := g.Input(2, 2)
		middle := x.Reshape(4).Add(g.Full(1, 4))
		y := middle.Square().Scale(2).Neg()
		return []*Node{middle, Grad(y, x)[0], Grad(y.Scale(2), x)[0], Grad(y, middle)[0], x}
	}))
	for _, a := range []float32{1, 5, 1} {
		x := []float32{a, a, a, a}
		for i, out := range tu.Must(p.Run(x)) {
			tu.Close(t, out, slices.Repeat([]float32{[]float32{a + 1, -4 * (a + 1), -8 * (a + 1), -4 * (a + 1), a}[i]}, 4), 0)
		}
		tu.Close(t, x, []float32{a, a, a, a}, 0)
	}
}

func TestLongProgramsRunInSegments(t *testing.T) {
	const steps = 700
	weights := []float32{0, 0}
	p := tu.Must(Compile(func(g *Graph) []*Node {
		x := g.Input(2)
		early := x.Square()
		y := early
		for range steps {
			y = y.Add(x).Sub(g.Bind(weights, 2))
		}
		return []*Node{early, y.Sub(early), Grad(y, x)[0]}
	}))
	for _, a := range []float32{1, 5, 2} {
		weights[1] = 3 * a
		out := tu.Must(p.Run([]float32{a, 0}))
		tu.Close(t, slices.Concat(out...), []float32{a * a, 0, steps * a, -steps * 3 * a, steps + 2*a, steps}, 0)
	}
}

func TestLookalikesDoNotMerge(t *testing.T) {
	const n = 2000
	other := make([]float32, n)
	other[n/2] = 7
	out := evaluate(t, func(g *Graph) []*Node {
		a, b := g.Input(1), g.Input(1)
		constants := g.Bind(other, n).Sub(g.Full(0, n)).Sum(0)
		return []*Node{Concat(0, a.Sub(b), a.Scale(2), a.Scale(3), constants)}
	}, []float32{5}, []float32{1})
	tu.Close(t, out[0], []float32{4, 10, 15, 7}, 0)
}

func TestUnusedInputsGetZeroGradients(t *testing.T) {
	out := evaluate(t, func(g *Graph) []*Node {
		x, unused := g.Input(2), g.Input(2)
		return Grad(x.Median().Mul(x), x, unused)
	}, []float32{3, 4}, []float32{1, 1})
	tu.Close(t, slices.Concat(out...), []float32{3, 3, 0, 0}, 0)
}

func TestPanicInAnOpIsAnError(t *testing.T) {
	p := tu.Must(Compile(func(g *Graph) []*Node {
		return []*Node{Fuse("picky", func(out []float32, in [][]float32) {
			if out[0] = in[0][0]; out[0] < 0 {
				panic("negative")
			}
		}, func(in []*Node) *Node { return in[0] }, g.Input(1).Neg()).Scale(2)}
	}))
	_, err := p.Run([]float32{1})
	tu.Refused(t, err, "graph: picky failed: negative")
	tu.Close(t, tu.Must(p.Run([]float32{-1}))[0], []float32{2}, 0)
}

func TestShapesAreExact(t *testing.T) {
	var foreign *Node
	p := tu.Must(Compile(func(g *Graph) []*Node {
		foreign = g.Input(4, 3)
		if shape := foreign.Slice(1, 0, 1).Shape(); !slices.Equal(shape, []int{4, 1}) {
			t.Errorf("a slice of width 1 has shape %v", shape)
		}
		return []*Node{foreign}
	}))
	_, err := p.Run(make([]float32, 11))
	tu.Refused(t, err, "11 values, want 12")
	_, err = p.Run()
	tu.Refused(t, err, "0 inputs")
	for words, f := range map[string]func(g *Graph) *Node{
		"cotangent has shape [4]": func(g *Graph) *Node { x := g.Input(4, 1); return VJP(x, g.Input(4), x)[0] },
		"cannot broadcast":        func(g *Graph) *Node { return g.Input(4, 3).Add(g.Input(4)) },
		"cannot reshape":          func(g *Graph) *Node { return g.Input(4, 3).Reshape(5, -1) },
		"cannot multiply":         func(g *Graph) *Node { return g.Input(4, 3).MatMul(g.Input(4, 3)) },
		"no axis 2":               func(g *Graph) *Node { return g.Input(4, 3).Sum(2) },
		"more than":               func(g *Graph) *Node { return g.Input(1<<20, 1<<20) },
		"two graphs":              func(g *Graph) *Node { return g.Input(4, 3).Add(foreign) },
		"is nil":                  func(*Graph) *Node { return nil },
		"building failed: oops":   func(*Graph) *Node { panic("oops") },
	} {
		_, err := Compile(func(g *Graph) []*Node { return []*Node{f(g)} })
		tu.Refused(t, err, words)
	}
}

func TestMemoryIsLimitedBeforeItIsTaken(t *testing.T) {
	_, err := tu.Must(Compile(func(g *Graph) []*Node { return []*Node{g.Input(1).Broadcast(1 << 33).Sum(0)} })).Run([]float32{1})
	tu.Refused(t, err, "the limit of")
}

func TestConcurrentProgramsShareWeights(t *testing.T) {
	w, x := tu.Normals(1, 20*20), tu.Normals(2, 8*20)
	results := make([][]float32, 4)
	var group sync.WaitGroup
	for i := range results {
		group.Go(func() {
			p := tu.Must(Compile(func(g *Graph) []*Node {
				in := g.Input(8, 20)
				return Grad(in.MatMul(g.Bind(w, 20, 20)).Tanh(), in)
			}))
			for range 20 {
				results[i] = tu.Must(p.Run(x))[0]
			}
		})
	}
	group.Wait()
	for _, r := range results[1:] {
		tu.Close(t, r, results[0], 0)
	}
}
