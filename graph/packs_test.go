package graph

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/internal/kernel"
)

func uniforms(rng *rand.Rand, n int) []float32 {
	x := make([]float32, n)
	for i := range x {
		x[i] = 2*rng.Float32() - 1
	}
	return x
}

func onEachBackend(t *testing.T, test func(t *testing.T)) {
	defer func(name string) { _ = kernel.Use(name) }(kernel.Active())
	for _, name := range kernel.Backends() {
		if err := kernel.Use(name); err != nil {
			t.Fatal(err)
		}
		t.Run(name, test)
	}
}

func TestPackedProductsAreExactlyThePlainOnes(t *testing.T) {
	onEachBackend(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for _, s := range [][3]int{{1, 64, 64}, {10, 300, 75}, {101, 7, 130}, {13, 520, 32}} {
			m, k, n := s[0], s[1], s[2]
			x, w, bias := uniforms(rng, m*k), uniforms(rng, k*n), uniforms(rng, n)
			var results [2][]float32
			for i, bind := range []func(*Graph, []float32, ...int) *Node{(*Graph).Bind, (*Graph).Constant} {
				p := must(Compile(func(g *Graph) []*Node {
					in := g.Input(m, k)
					y := in.Linear(bind(g, w, k, n), g.Bind(bias, n)).Add(in.MatMul(bind(g, w, n, k).Transpose()))
					return []*Node{y, VJP(y, y, in)[0]}
				}))
				results[i] = slices.Concat(must(p.Run(x))...)
			}
			if !slices.Equal(results[0], results[1]) {
				t.Errorf("packing changes the product of size %v", s)
			}
		}
	})
}

func TestPacksAreNeverStale(t *testing.T) {
	const n = 64
	w, x := make([]float32, n*n), slices.Repeat([]float32{1}, 2*n)
	weights := must(Compile(func(g *Graph) []*Node { return []*Node{g.Input(2, n).MatMul(g.Weights(w, n, n))} }))
	alsoBound := must(Compile(func(g *Graph) []*Node {
		g.Bind(w, n, n)
		return []*Node{g.Input(2, n).MatMul(g.Constant(w, n, n))}
	}))
	plain := context.Background()
	for i, ctx := range []context.Context{Steady(plain), plain, plain, Steady(plain), Steady(plain)} {
		for _, p := range []*Program{weights, alsoBound} {
			w[0]++
			if got := must(p.RunIn(ctx, x))[0][0]; got != w[0] {
				t.Errorf("run %d gave %v for the weight %v", i, got, w[0])
			}
			w[0]++
			if got := must(p.Run(x))[0][0]; got != w[0] {
				t.Errorf("after run %d, Run gave %v for the weight %v", i, got, w[0])
			}
		}
	}
}

func TestProgramsShareAPack(t *testing.T) {
	const n = 64
	w := make([]float32, n*n)
	var kept [2]keptPack
	for i := range kept {
		must(Compile(func(g *Graph) []*Node {
			kept[i].of(g.Constant(w, n, n), kernel.Operand{Data: w}, n, n)
			return []*Node{g.Input(1)}
		}))
	}
	if kept[0].packed == nil || kept[0].packed != kept[1].packed {
		t.Error("each program has a pack of its own, or none")
	}
}
