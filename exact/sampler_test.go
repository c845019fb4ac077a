package exact_test

import (
	"context"
	"math"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// sum takes four numbers to one, which is N(0, 1). It counts its calls.
func sum(calls *atomic.Int64) flow.Generator {
	return flow.EachRow(4, 1, func(x, z []float32) {
		calls.Add(1)
		x[0] = (z[0] + z[1] + z[2] + z[3]) / 2
	})
}

func TestEachMethodIsUnbiasedWhateverThePreview(t *testing.T) {
	misleading := flow.EachRow(4, 1, func(x, z []float32) { x[0] = z[0] * z[1] })
	tilt := &exact.Tilt{Components: []exact.TiltComponent{{Share: 1, Mean: []float32{1, 1, 1, 1}, Along: 1, Across: 1}}}
	for name, c := range map[string]struct {
		method  exact.Method
		preview *flow.Generator
		calls   int64
	}{
		"plain": {nil, nil, 8}, "tilt": {tilt, nil, 8},
		"pool of finished samples": {exact.Pool{Size: 20}, nil, 20}, "pool of previews": {exact.Pool{Size: 20}, &misleading, 8},
	} {
		const sets = 1500
		var calls atomic.Int64
		s := exact.Sampler{Generator: sum(&calls), N: 8, Coupling: flow.Sobol, Method: c.method}
		s.Generator.Preview = func(float64) *flow.Generator { return c.preview }
		drawn := tu.Must(s.Sample(t.Context(), sets))
		inside := make([]bool, len(drawn.X))
		for i, x := range drawn.X {
			inside[i] = x > 1.5
		}
		p := tu.Must(estimate.Rare(drawn, inside, 0))
		tu.Near(t, name, *p.Estimate, distuv.UnitNormal.Survival(1.5), 4**p.StdErr)
		tu.Near(t, name+": the calls", float64(calls.Load()), float64(sets*c.calls), 0)
	}
}

func TestMistakesOfAGenerator(t *testing.T) {
	broken := flow.EachRow(4, 1, func(x, z []float32) { x[0] = float32(math.Log(float64(z[0]))) })
	for words, change := range map[string]func(*exact.Sampler){
		"no Generate":      func(s *exact.Sampler) { s.Generator.Generate = nil },
		"NaN for sample":   func(s *exact.Sampler) { s.Generator, s.Method = broken, nil },
		"NaN for candidat": func(s *exact.Sampler) { s.Generator.Preview = func(float64) *flow.Generator { return &broken } },
		"must take 4 to 1": func(s *exact.Sampler) {
			s.Generator.Preview = func(float64) *flow.Generator { return new(flow.EachRow(4, 2, nil)) }
		},
	} {
		s := exact.Sampler{Generator: sum(new(atomic.Int64)), N: 8, Method: exact.Pool{Size: 20}}
		change(&s)
		_, err := s.Sample(t.Context(), 2)
		tu.Refused(t, err, words)
	}
}

func TestAVectorInAGuideCountsAsOneNumber(t *testing.T) {
	constant := func(values ...float64) func(context.Context, []float32) ([]float64, error) {
		return func(context.Context, []float32) ([]float64, error) { return values, nil }
	}
	features := tu.Must(exact.GuideOf(1, constant(5, 7), constant(0, 0, 6, 8))(t.Context(), []float32{0, 0}))
	tu.Close(t, features, []float64{-0.6, -0.8, -1, 0.6, 0.8, 1}, 1e-6)
}
