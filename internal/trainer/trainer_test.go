package trainer

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train/job"
)

var ctx = context.Background()

func TestAdamWFollowsItsFormula(t *testing.T) {
	p := newPieces(0, []float32{1})[0]
	w, m, v := 1.0, 0.0, 0.0
	for i, g := range []float64{0.5, -2, 1e-9, 3} {
		newAdamW(i+1, 0.1, 0).apply(&p, []float32{float32(g)})
		m, v = 0.9*m+0.1*g, 0.999*v+0.001*g*g
		w = w*(1-0.1*1e-3) - 0.1*m/(1-math.Pow(0.9, float64(i+1)))/(math.Sqrt(v/(1-math.Pow(0.999, float64(i+1))))+1e-8)
		tu.Close(t, p.weights, []float64{w}, 1e-6)
	}
}

// The loss is the mean of (w·x)², so its gradient is 2·w times the mean of x².
func TestBatchGradientIsTheMeanOfItsRows(t *testing.T) {
	w := nets.Parameter{Name: "w", Shape: []int{1}, Data: []float32{0.5}}
	r := &Regression{
		Parameters: []nets.Parameter{w}, In: 1, Out: 1, Examples: 301, HeldOut: 1,
		Predict: func(x, _, _ *graph.Node) *graph.Node { return x.Mul(w.In(x.Graph())) },
		Prepare: func(_ context.Context, s *Shard) error {
			for row, example := range s.Example {
				s.X[row] = float32(example)
			}
			return nil
		},
	}
	for _, o := range []job.Options{{Batch: 1, Times: 1}, {Batch: 200, Times: 200, Threads: 2}, {Batch: 200, Times: 7, Threads: 3}} {
		tr := tu.Must(newTrainer(r, o))
		for _, batch := range [][]int{{3}, {1, 2, 3}, slices.Repeat([]int{1, 2, 3, 4}, 50)} {
			if len(batch) > o.Batch {
				continue
			}
			tu.Must(tr.evaluate(ctx, func(s *Shard) *graph.Program { return s.learn }, batch, 0))
			var got, want float64
			for _, s := range tr.shards {
				got += float64(s.results[1][0])
			}
			for _, x := range batch {
				want += float64(x*x) / float64(len(batch))
			}
			tu.Near(t, "the gradient", got, want, 1e-4)
		}
	}
}

// BenchmarkResidualStep times one step of the paper's protocol: drawing the
// batch, the model's velocity, the gradient and the update.
func BenchmarkResidualStep(b *testing.B) {
	for _, c := range []struct {
		name   string
		device graph.Device
		times  int
	}{{"fused", graph.CPU, 1000}, {"stock", graph.Stock, 1000}, {"fused-40-times", graph.CPU, 40}} {
		b.Run(c.name, func(b *testing.B) {
			tu.OK(b, graph.SetDevice(c.device))
			defer func() { tu.OK(b, graph.SetDevice(graph.CPU)) }()
			r := ResidualMatching(tu.Must(nets.NewFiLM(nets.ResidualSize(2), 0)), tu.Normals(1, 22000), 1000, []flow.Model{nets.Ring2().Model()})
			tr := tu.Must(newTrainer(r, job.Options{Batch: 1000, Times: c.times, LearningRate: 1e-4}))
			for range 3 {
				tu.OK(b, tr.step(ctx, 1))
			}
			b.ReportAllocs()
			for b.Loop() {
				tu.OK(b, tr.step(ctx, 1))
			}
		})
	}
}
