package extend

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/sriw-flow/sriw/divergence"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train"
)

// gated is the network out(tanh(a·[x, t]) · σ(b·[x, t])).
type gated struct {
	flow.Differentiable
	a, b, out nets.Linear
}

func newGated(dim, width int, rng *rand.Rand) *gated {
	n := &gated{a: nets.NewLinear("a", dim+1, width, rng), b: nets.NewLinear("b", dim+1, width, rng), out: nets.NewLinear("out", width, dim, nil)}
	n.Differentiable = flow.FromGraph(dim, func(x, t *graph.Node) *graph.Node {
		in := graph.Concat(1, x, flow.RowTimes(x, t))
		return n.out.Apply(n.a.Apply(in).Tanh().Mul(n.b.Apply(in).Sigmoid()))
	})
	return n
}

func (n *gated) Parameters() []nets.Parameter { return nets.ParametersOf(n.a, n.b, n.out) }

func Example_network() {
	ctx, net := context.Background(), newGated(2, 32, rand.New(rand.NewPCG(1, 2)))
	s := joint.Sampler{Model: nets.Ring2().Model(), Settings: joint.Defaults()}
	r := Must(train.Residual(ctx, s, train.ResidualOptions{Network: net, Sets: 300, Options: train.Options{LearningRate: 3e-3}}))
	fmt.Println("it learned:", r.Training.Loss < r.Training.Before)

	// Its divergence is derived too, for the weights or for you.
	v, div := make([]float32, 2), make([]float64, 1)
	err := Must(divergence.New(net, divergence.Options{})).Evaluate(v, div, []float32{1, 0}, 0.5, nil)
	fmt.Println("it has a divergence:", err == nil && div[0] != 0)
	fmt.Println(r.Attach(&s), len(Must(s.Sample(ctx, 1)).LogWeights), "weights")
	// Output:
	// it learned: true
	// it has a divergence: true
	// <nil> 10 weights
}
