package extend

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/eval"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// kde weights each sample by the known density over a kernel estimate from its own set.
type kde struct{ target *nets.Mixture }

func (k kde) LogWeights(_ context.Context, sets *joint.Samples) (logWeights []float64, err error) {
	for set := range sets.Sets() {
		for i, marginal := range eval.KDEDensity(sets.Slice(set, set+1).X, sets.Dim) {
			logWeights = append(logWeights, k.target.LogDensity(sets.At(set, i), 1)-marginal)
		}
	}
	return logWeights, nil
}

func Example_estimator() {
	ring := nets.Ring2()
	s := joint.Sampler{Model: ring.Model(), Settings: joint.Defaults(), Estimator: kde{ring}}
	samples := Must(s.Sample(context.Background(), 200))
	values := Must(estimate.Values(samples, func(x []float32) (float64, error) { return float64(x[0]), nil }))
	fmt.Printf("E[x0] is about %.1f\n", Must(estimate.Mean(samples, values, 0)).Estimate)
	// Output: E[x0] is about 1.7
}
