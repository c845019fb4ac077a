package graph

import (
	"context"
	"testing"
)

func TestOneRowFollowsEachOfItsInputs(t *testing.T) {
	const width = 64
	weights, bias := make([]float32, width), make([]float32, width)
	p, err := Compile(func(g *Graph) []*Node {
		return []*Node{g.Input(1, 1).Linear(g.Weights(weights, 1, width), g.Input(width))}
	})
	if err != nil {
		t.Fatal(err)
	}
	var ctx context.Context
	for _, c := range []struct{ x, weight, bias float32 }{{1, 2, 3}, {1, 2, 3}, {4, 2, 3}, {4, 2, 5}, {4, 6, 5}, {4, 6, 5}} {
		if bias[7] = c.bias; weights[7] != c.weight {
			weights[7], ctx = c.weight, Steady(t.Context())
		}
		out, err := p.RunIn(ctx, []float32{c.x}, bias)
		if err != nil || out[0][7] != c.x*c.weight+c.bias {
			t.Fatalf("%v gives %v (%v)", c, out, err)
		}
		clear(out[0]) // A later op may take the buffer.
	}
}
