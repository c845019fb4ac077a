package tables

import (
	"context"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/internal/work/progress"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train/job"
)

// birdFrame has mass = 10·length + 30·[wet] + 50·[class b] + N(0, 5²), with a fifth of the masses missing. Only wet birds swim.
func birdFrame() Frame {
	rng := rand.New(rand.NewPCG(1, 2))
	f := Frame{Given: []string{"length", "wet"}, Labels: job.Labels{Classes: []string{"a", "b"}}, Columns: []Column{
		{Name: "mass"}, {Name: "gait", Levels: []string{"hop", "swim", "walk"}},
		{Name: "length"}, {Name: "wet", Levels: []string{"False", "True"}, Truth: true},
	}}
	for i := range 400 {
		length, wet, class := 10+10*rng.Float64(), float64(i%2), i/2%2
		row := []float64{10*length + 30*wet + 50*float64(class) + 5*rng.NormFloat64(), float64(2 * rng.IntN(2)), length, wet}
		if wet == 1 {
			row[1] = 1
		}
		if i%5 == 0 {
			row[0] = math.NaN()
		}
		for j, x := range row {
			f.Columns[j].Values = append(f.Columns[j].Values, x)
		}
		f.Label = append(f.Label, class)
	}
	return f
}

func birdNetwork() *nets.FiLM {
	return tu.Must(nets.NewFiLM(nets.FiLMSize{
		Dim: 2, Layers: 3, Width: 32, Frequencies: 4, TimeWidth: 8, Base: flow.Rectified, Classes: 2, Context: 4,
	}, 0))
}

func TestATableFlowFollowsItsConditions(t *testing.T) {
	o := FlowOptions{Network: birdNetwork(), Options: job.Options{Batch: 200, Epochs: 1500, LearningRate: 1e-2, Threads: 1}}
	trained, path := tu.Must(Train(ctx, birdFrame(), o)), filepath.Join(t.TempDir(), "flow.safetensors")
	tu.OK(t, trained.Save(path))
	f := tu.Must(checkpoints.Open(path))
	if f.Model.Fingerprint != trained.Model.Fingerprint {
		t.Error("saving changes the fingerprint")
	}
	for _, c := range []struct {
		given          map[string]string
		class          string
		mass, swimmers float64
	}{
		{nil, "", 190, 0.5},
		{map[string]string{"length": "12"}, "", 160, 0.5},
		{map[string]string{"WET": "true"}, "", 205, 1},
		{map[string]string{"length": "18", "wet": "no"}, "b", 230, 0},
	} {
		where, warnings, err := f.Where(c.given)
		tu.OK(t, err)
		s := joint.Sampler{Model: tu.Must(where.Given(flow.Prompt{Condition: c.class})), Settings: joint.Defaults()}
		s.Objective = "none"
		var masses []float64
		swimmers, states := 0.0, tu.Must(s.Sample(ctx, 200)).X
		for row := range slices.Chunk(where.Values(states), 2) {
			masses = append(masses, row[0])
			if row[1] == 1 {
				swimmers++
			}
		}
		tu.Near(t, "the mean mass", stat.Mean(masses, nil), c.mass, 6)
		tu.Near(t, "the share of swimmers", swimmers/float64(len(masses)), c.swimmers, 0.05)
		if where.Unscale(states); states[0] != float32(masses[0]) || warnings != nil {
			t.Errorf("Unscale gives %v for %v, and the warnings are %q", states[0], masses[0], warnings)
		}
	}
	f.Transform.Columns[0].Marginal.X[0]--
	if f.Identify(); f.Model.Fingerprint == trained.Model.Fingerprint {
		t.Error("the fingerprint does not cover the transform")
	}
}

func TestATableFlowResumesInEitherHalf(t *testing.T) {
	state := filepath.Join(t.TempDir(), "state")
	run := func(stopAt int) (fingerprint string, steps int) {
		stopped, stop := context.WithCancel(ctx)
		defer stop()
		o := job.Options{Epochs: 20, Batch: 400, Resume: state, Progress: func(p progress.Report) {
			if p.Total != 10 {
				return
			}
			if steps++; steps == stopAt {
				stop()
			}
		}}
		f, err := Train(stopped, birdFrame(), FlowOptions{Network: birdNetwork(), Options: o})
		if err != nil {
			return "", steps
		}
		return f.Model.Fingerprint, steps
	}
	want, all := run(0)
	for _, stopAt := range []int{4, 15} {
		run(stopAt)
		if got, steps := run(0); got != want || got == "" || steps != all-stopAt {
			t.Errorf("after %d steps, %d more give %q, not %q", stopAt, steps, got, want)
		}
	}
}

func TestBadFramesAreRefused(t *testing.T) {
	for words, damage := range map[string]func(f *Frame){
		"but the first has":  func(f *Frame) { f.Columns[1].Values = f.Columns[1].Values[1:] },
		"must be finite":     func(f *Frame) { f.Columns[0].Values[0] = math.Inf(1) },
		"one of its 3":       func(f *Frame) { f.Columns[1].Values[0] = 3 },
		"has no values":      func(f *Frame) { f.Columns[0].Values = slices.Repeat([]float64{math.NaN()}, 400) },
		"two columns":        func(f *Frame) { f.Columns[1].Name = "mass" },
		"not in the table":   func(f *Frame) { f.Given = []string{"width"} },
		"that is not given":  func(f *Frame) { f.Columns = f.Columns[2:] },
		"and a context of 2": func(f *Frame) { f.Columns, f.Given = f.Columns[:3], f.Given[:1] },
	} {
		f := birdFrame()
		damage(&f)
		_, err := Train(ctx, f, FlowOptions{Network: birdNetwork()})
		tu.Refused(t, err, words)
	}
}
