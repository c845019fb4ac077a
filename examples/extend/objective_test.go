package extend

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/eval"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// coulomb is minus the energy of unit charges, −Σ 1/√K. sriw derives its gradient.
func coulomb(s joint.Sets) *graph.Node { return s.K.Sqrt().Reciprocal().Sum(1).Neg() }

func Example_objective() {
	ring := nets.Ring8()
	s := joint.Sampler{Model: ring.Model(), Settings: joint.Defaults(), Diversity: coulomb}
	s.Objective = "coulomb" // the name that a residual records
	samples := Must(s.Sample(context.Background(), 200))
	fmt.Println("more than 9 of 10 modes:", eval.Summarize(eval.Coverage(ring, samples)).Mean > 9)
	// Output: more than 9 of 10 modes: true
}
