package train

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

var ctx = context.Background()

func smallNetwork(d int) *nets.FiLM {
	return tu.Must(nets.NewFiLM(nets.FiLMSize{Dim: d, Layers: 2, Width: 32, Frequencies: 4, TimeWidth: 16, Base: flow.Rectified}, 0))
}

func weightsOf(n nets.Network) (all []float32) {
	for _, p := range n.Parameters() {
		all = append(all, p.Data...)
	}
	return all
}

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
	job := &regression{
		parameters: []nets.Parameter{w}, in: 1, out: 1, examples: 301, heldOut: 1,
		predict: func(x, _, _ *graph.Node) *graph.Node { return x.Mul(w.In(x.Graph())) },
		prepare: func(_ context.Context, s *shard) error {
			for row, example := range s.example {
				s.x[row] = float32(example)
			}
			return nil
		},
	}
	for _, o := range []Options{{Batch: 1, Times: 1}, {Batch: 200, Times: 200, Threads: 2}, {Batch: 200, Times: 7, Threads: 3}} {
		tr := tu.Must(newTrainer(job, o))
		for _, batch := range [][]int{{3}, {1, 2, 3}, slices.Repeat([]int{1, 2, 3, 4}, 50)} {
			if len(batch) > o.Batch {
				continue
			}
			tu.Must(tr.evaluate(ctx, func(s *shard) *graph.Program { return s.learn }, batch, 0))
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

func TestFlowFitsATableInItsOwnUnits(t *testing.T) {
	table := Table{Columns: []string{"two modes", "follower", "constant"}}
	noise := tu.Normals(1, 1200)
	for i := range 600 {
		x := 1000 + 20*float64(noise[i]) + 200*float64(i%4/3)
		table.Data = append(table.Data, x, -x/100+0.1*float64(noise[600+i]), 7)
	}
	for _, path := range []flow.Path{flow.Rectified, flow.Cosine} {
		size := smallNetwork(3).Size()
		size.Base = path
		f := tu.Must(Flow(ctx, table, FlowOptions{Options: Options{Epochs: 400, Batch: 256, LearningRate: 0.01}, Path: path, Network: tu.Must(nets.NewFiLM(size, 0))}))
		s := joint.Sampler{Model: f.Model, Settings: joint.Defaults()}
		s.Objective = "none"
		samples := tu.Must(s.Sample(ctx, 200))
		f.Unscale(samples.X)
		var high, between, miss float64
		for x := range slices.Chunk(samples.X, 3) {
			if x[0] > 1100 {
				high++
			}
			if x[0] > 1070 && x[0] < 1130 {
				between++
			}
			miss += math.Abs(float64(x[1] + x[0]/100))
			tu.Close(t, x[2:], []float32{7}, 0)
		}
		tu.Near(t, "the upper mode's share", high/2000, 0.25, 0.04)
		tu.Near(t, "the share between the modes", between/2000, 0, 0.02)
		tu.Near(t, "the follower's mean miss", miss/2000, 0.08, 0.04)
		if !(f.Training.Loss < f.Training.Before) {
			t.Errorf("the record is %+v", f.Training)
		}
	}
}

func TestInterruptedTrainingResumesToTheSameResult(t *testing.T) {
	table := Table{Columns: []string{"a", "b"}}
	for _, x := range tu.Normals(1, 600) {
		table.Data = append(table.Data, math.Exp(float64(x)))
	}
	state := filepath.Join(t.TempDir(), "state")
	run := func(stopAt int, seed uint64) (weights []float32, first int) {
		stopped, stop := context.WithCancel(ctx)
		defer stop()
		net := smallNetwork(2)
		_, err := Flow(stopped, table, FlowOptions{Network: net, Options: Options{Epochs: 20, Batch: 128, Seed: seed, Resume: state, Progress: func(p Progress) {
			if first == 0 {
				first = p.Done
			}
			if p.Done == stopAt {
				stop()
			}
		}}})
		if _, missing := os.Stat(state); (err != nil) != (stopAt > 0) || (missing == nil) != (stopAt > 0) {
			t.Fatalf("stopping at %d gives the error %v, and for the state file %v", stopAt, err, missing)
		}
		return weightsOf(net), first
	}
	want, _ := run(0, 0)
	run(13, 0)
	run(38, 0)
	got, first := run(0, 0)
	tu.Close(t, got, want, 0)
	run(13, 1)
	got, fresh := run(0, 0)
	tu.Close(t, got, want, 0)
	if first != 39 || fresh != 1 {
		t.Errorf("the same job resumed at step %d, and another at step %d", first, fresh)
	}
}

func TestBadTraining(t *testing.T) {
	table := Table{Columns: []string{"a"}, Data: []float64{1, 2, 3, 4, 5, math.NaN()}}
	_, err := Flow(ctx, table, FlowOptions{})
	tu.Refused(t, err, `"a" holds NaN`)
	table.Data = table.Data[:2]
	_, err = Flow(ctx, table, FlowOptions{})
	tu.Refused(t, err, "at least 5")
	_, err = Residual(ctx, joint.Sampler{Model: nets.Ring2().Model(), Settings: joint.Defaults()}, ResidualOptions{Options: Options{Batch: -1}})
	tu.Refused(t, err, "the batch is -1")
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
			job := residualMatching(tu.Must(nets.NewFiLM(nets.ResidualSize(2), 0)), tu.Normals(1, 22000), 1000, []flow.Model{nets.Ring2().Model()})
			tr := tu.Must(newTrainer(job, Options{Batch: 1000, Times: c.times, LearningRate: 1e-4}))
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
