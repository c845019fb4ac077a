package flow

import (
	"math"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/graph"
)

func TestKeptActivationsGiveTheGradientOfThoseComputedAgain(t *testing.T) {
	const dim, rows = 3, pulledRows + 5
	weights, noise := []float32{1, -2, 0.5, 0.3, 1, -1, 2, 0.1, -0.7}, make([]float32, rows*dim)
	for i := range noise {
		noise[i] = float32(math.Sin(float64(i)))
	}
	for name, build := range map[string]func(x, t *graph.Node) *graph.Node{
		"a network": func(x, t *graph.Node) *graph.Node {
			w := x.Graph().Constant(weights, dim, dim)
			return x.MatMul(w.Transpose()).Mul(RowTimes(x, t).Exp()).SiLU().MatMul(w).Mul(x).Tanh()
		},
		"the state": func(x, _ *graph.Node) *graph.Node { return x },
		"the time":  func(x, t *graph.Node) *graph.Node { return RowTimes(x, t).Broadcast(x.Shape()...) },
	} {
		f := FromGraph(dim, build)
		s, k := stepping{f, PullbackOf(f), Heun.Integrate, Uniform(4), "step"}, newKeeper(f)
		gradient := func(s stepping) []float32 {
			dz := make([]float32, len(noise))
			if err := s.gradient(t.Context(), dz, Batch{Noise: noise}, func(x []float32) ([]float32, error) { return x, nil }); err != nil {
				t.Fatal(err)
			}
			return dz
		}
		want := gradient(s)
		for _, room := range []int{keptValues, 0, 10 * rows * dim, keptValues} {
			r := &recording{keeper: k, again: s.pull, room: room}
			if !slices.Equal(gradient(s.through(r)), want) {
				t.Errorf("%s: the gradient differs with room for %d values", name, room)
			}
			if name == "a network" && (r.room < 0 || room > 0 && r.room == room) {
				t.Errorf("of room for %d values, %d are left", room, r.room)
			}
		}
	}
}
