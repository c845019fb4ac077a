package divergence

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sriw-flow/sriw/flow"
)

// LogLikelihood returns log p₁ at each row of x, for the flow of the field from
// N(0, I). It follows each row back to its noise x₀, and returns
// log N(x₀) − ∫ ∇·v dt. The sources are those of Evaluate.
func (e *Evaluator) LogLikelihood(ctx context.Context, x []float32, grid flow.Grid, solver flow.Solver, sources []*rand.Rand) ([]float64, error) {
	if err := grid.Check(); err != nil {
		return nil, err
	}
	d, backward := e.field.Dim(), slices.Clone(grid)
	slices.Reverse(backward)
	x = slices.Clone(x)
	logP, div := make([]float64, len(x)/d), make([]float64, len(x)/d)
	if err := solver.Integrate(ctx, backward, x, func(dst, x []float32, at flow.Stage) error {
		if err := e.Evaluate(dst, div, x, at.T, sources); err != nil {
			return err
		}
		for row := range logP {
			logP[row] += div[row] * at.Dt // Dt is negative.
		}
		return nil
	}); err != nil {
		return nil, err
	}
	for i, z := range x {
		if logP[i/d] -= (float64(z)*float64(z) + math.Log(2*math.Pi)) / 2; math.IsNaN(logP[i/d]) || math.IsInf(logP[i/d], 0) {
			return nil, fmt.Errorf("the log likelihood of row %d is %v", i/d, logP[i/d])
		}
	}
	return logP, nil
}
