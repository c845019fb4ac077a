package tables

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/internal/work/progress"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train/job"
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
		f := tu.Must(TrainScaled(ctx, table, FlowOptions{Options: job.Options{Epochs: 400, Batch: 256, LearningRate: 0.01}, Path: path, Network: tu.Must(nets.NewFiLM(size, 0))}))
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
		_, err := TrainScaled(stopped, table, FlowOptions{Network: net, Options: job.Options{Epochs: 20, Batch: 128, Seed: seed, Resume: state, Progress: func(p progress.Report) {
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
	_, err := TrainScaled(ctx, table, FlowOptions{})
	tu.Refused(t, err, `"a" holds NaN`)
	table.Data = table.Data[:2]
	_, err = TrainScaled(ctx, table, FlowOptions{})
	tu.Refused(t, err, "at least 5")
}
