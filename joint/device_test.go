package joint_test

import (
	"flag"
	"testing"

	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

var device = flag.String("device", string(graph.Stock), "the device that TestDeviceParity compares with the CPU")

// On a machine with a GPU: go test -tags cuda ./joint -run DeviceParity -device cuda
func TestDeviceParity(t *testing.T) {
	defer func() { tu.OK(t, graph.SetDevice(graph.CPU)) }()
	var results []*joint.Samples
	for _, d := range []graph.Device{graph.CPU, graph.Device(*device)} {
		tu.OK(t, graph.SetDevice(d))
		mlp := tu.Must(nets.NewMLP(nets.MLPSize{PerceptronSize: nets.PerceptronSize{Widths: []int{3, 32, 32, 2}, Activation: "silu"}}, 0))
		s := joint.Sampler{Settings: joint.Defaults(), Residual: randomResidual(2), Threads: 1}
		s.Model.Field, s.Steps, s.Objective = mlp, 5, "dpp"
		results = append(results, tu.Must(s.Sample(ctx, 3)))
	}
	tu.Close(t, results[1].X, results[0].X, 1e-3)
	tu.Close(t, results[1].LogWeights, results[0].LogWeights, 1e-3)
}
