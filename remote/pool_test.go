package remote_test

import (
	"context"
	"net/http/httptest"
	"runtime"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/testing/testserver"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/remote"
)

// A pool of 64 at the latent size of Stable Diffusion 3.5. The memory includes the server's.
func BenchmarkLargePool(b *testing.B) {
	field := flow.FromGraph(16*128*128, func(x, _ *graph.Node) *graph.Node { return x.Neg() })
	server := httptest.NewServer(testserver.Model{Shape: []int{16, 128, 128}, Binary: true, Field: func(map[string]any) testserver.Field { return field }})
	defer server.Close()
	client := tu.Must(remote.Open(context.Background(), server.URL+"/v2/models/m", remote.Options{}))
	s := joint.Sampler{Model: tu.Must(client.Given(flow.Prompt{})), Settings: joint.Defaults().WithPool(64)}
	s.Steps = 8
	for b.Loop() {
		tu.Must(s.Sample(context.Background(), 2))
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys)/1e6, "MB-from-OS")
}
