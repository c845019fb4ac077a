package joint_test

import (
	"context"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
)

// fixedField has the same velocity everywhere, for as many rows as it holds.
type fixedField struct {
	dim int
	v   []float32
}

func (f fixedField) Dim() int { return f.dim }

func (f fixedField) Velocity(_ context.Context, dst, _, _ []float32) error {
	copy(dst, f.v)
	return nil
}

func TestFeatureMaps(t *testing.T) {
	model := flow.Model{Field: fixedField{dim: 8}, Shape: []int{2, 2, 2}, Mask: []float32{1, 0, 0, 0.5}}
	for name, want := range map[string][]float64{"spatial-mean": {2.5, 6.5}, "masked-mean": {2, 6}} {
		features := tu.Must(joint.NamedFeatures(name, model))
		p := tu.Must(graph.Compile(func(g *graph.Graph) []*graph.Node { return []*graph.Node{features(g.Input(1, 8))} }))
		tu.Close(t, tu.Must(p.Run([]float32{1, 2, 3, 4, 5, 6, 7, 8}))[0], want, 1e-6)
	}
	model.Mask = make([]float32, 4)
	_, err := joint.NamedFeatures("masked-mean", model)
	tu.Refused(t, err, "need a mask")
}

func TestMaskedMeanPushesOnlyInsideTheMask(t *testing.T) {
	s := joint.Sampler{Settings: joint.Defaults(), Noise: []float32{1, 1, -1, 2}}
	s.Model = flow.Model{Field: fixedField{2, []float32{3, 0, 0, 4}}, Shape: []int{1, 2}, Mask: []float32{1, 0}}
	s.N, s.Steps, s.SR, s.Features = 2, 1, joint.Off, "masked-mean"
	const push = 5 / 1.4142135624 // ‖v‖ = 5, shared by two samples
	tu.Close(t, tu.Must(s.Sample(ctx, 1)).X, []float64{4 + push, 1, -1 - push, 6}, 1e-5)
}

// BenchmarkStepAtSD35Size times the sampler's own work in one step, with a model that only copies.
func BenchmarkStepAtSD35Size(b *testing.B) {
	const dim = 16 * 128 * 128
	s := joint.Sampler{Model: flow.Model{Field: fixedField{dim, tu.Normals(1, 10*dim)}, Shape: []int{16, 128, 128}}, Settings: joint.Defaults(), Noise: tu.Normals(2, 10*dim)}
	s.Objective, s.Features, s.Lambda, s.Steps = "dpp", "spatial-mean", 0.1, 28
	for b.Loop() {
		tu.Must(s.Sample(ctx, 1))
	}
	b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*s.Steps), "ms/step")
}
