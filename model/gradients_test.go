package model

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/tables/ranks"
)

func TestValuesPullback(t *testing.T) {
	// The columns are uniform from 0 to 10, with the scores x₀ and 0.6·x₀ + 0.8·x₁.
	uniform := ranks.Column{Marginal: ranks.Marginal{X: []float64{0.1, 9.9}, P: []float64{0.01, 0.99}}}
	mixed := &ranks.Transform{Columns: []ranks.Column{uniform, uniform}, Mix: [][]float64{{1}, {0.6, 0.8}}}
	slope := func(score float64) float64 { return 10 * distuv.UnitNormal.Prob(score) }
	for name, c := range map[string]struct {
		saved checkpoints.Flow
		want  []float64
	}{
		"scaled": {checkpoints.Flow{Mean: []float64{7, 8}, Scale: []float64{2, 5}}, []float64{2, -10, 0, 15}},
		"mixed":  {checkpoints.Flow{Transform: mixed}, []float64{slope(1) - 1.2*slope(0.2), -1.6 * slope(0.2), 1.8 * slope(0.8), 2.4 * slope(0.8)}},
	} {
		m := Model{Model: flow.Model{Generator: &flow.Generator{NoiseDim: 2, Dim: 2}}, saved: &c.saved}
		if got := m.ValuesPullback([]float32{1, -0.5, 0, 1}, []float64{1, -2, 0, 3}); !floats.EqualApprox(got, c.want, 2e-3) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
