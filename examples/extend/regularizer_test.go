package extend

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/eval"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// tangent removes all of g's part along the score, whichever way it points: g − (g·s/s·s)·s.
func tangent(p joint.Push) *graph.Node { return p.G.Sub(p.S.Mul(p.G.Along(p.S))) }

func Example_regularizer() {
	ring := nets.Ring8()
	s := joint.Sampler{Model: ring.Model(), Settings: joint.Defaults(), Regularizer: tangent}
	s.SR = "tangent" // the name that a residual records
	samples := Must(s.Sample(context.Background(), 200))
	fmt.Println("more than 9 of 10 modes:", eval.Summarize(eval.Coverage(ring, samples)).Mean > 9)
	// Output: more than 9 of 10 modes: true
}
