package joint_test

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

func wideMLP() *nets.MLP {
	size := nets.PerceptronSize{Widths: []int{9, 512, 512, 512, 8}, Activation: "silu"}
	return tu.Must(nets.NewMLP(nets.MLPSize{PerceptronSize: size}, 0))
}

func TestOneSetOfALargeModelDoesNotDependOnThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for _, settings := range []joint.Settings{joint.Defaults(), joint.Defaults().WithPool(13)} {
		settings.Steps = 12
		s := joint.Sampler{Model: flow.Model{Field: wideMLP()}, Settings: settings, Threads: 1}
		want := tu.Must(s.Sample(t.Context(), 1))
		for _, s.Threads = range []int{2, 3, 64} {
			if got := tu.Must(s.Sample(t.Context(), 1)); !slices.Equal(got.X, want.X) {
				t.Errorf("pool %d: %d threads changed the set", s.Pool, s.Threads)
			}
		}
	}
}

// counted is a black box around a field.
type counted struct {
	flow.Field
	calls atomic.Int64
}

func (c *counted) Velocity(ctx context.Context, dst, x, t []float32) error {
	c.calls.Add(1)
	return c.Field.Velocity(ctx, dst, x, t)
}

func TestABlackBoxGetsItsSetWhole(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	box := &counted{Field: wideMLP()}
	s := joint.Sampler{Model: flow.Model{Field: box}, Settings: joint.Defaults(), Threads: 4}
	s.Steps = 12
	tu.Must(s.Sample(t.Context(), 1))
	if calls := box.calls.Load(); calls != 12 {
		t.Errorf("12 steps made %d calls", calls)
	}
}

func BenchmarkOneSet(b *testing.B) {
	for _, m := range []flow.Model{{Name: "mlp", Field: wideMLP()}, nets.Ring8().Model()} {
		for _, threads := range []int{1, 2} {
			b.Run(fmt.Sprintf("%s/threads=%d", m.Name, threads), func(b *testing.B) {
				s := joint.Sampler{Model: m, Settings: joint.Defaults(), Threads: threads}
				for b.Loop() {
					tu.Must(s.Sample(b.Context(), 1))
				}
			})
		}
	}
}
