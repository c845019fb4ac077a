package checkpoints_test

import (
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
)

// Its profile gives the share of package selection in sampling with a pool.
func BenchmarkFashionPool(b *testing.B) {
	f := tu.Must(checkpoints.Open("fashion"))
	s := joint.Sampler{Model: f.Model, Settings: f.Defaults().WithPool(32), Threads: 1}
	for b.Loop() {
		tu.Must(s.Sample(b.Context(), 10))
	}
}
