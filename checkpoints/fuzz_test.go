package checkpoints

import (
	"testing"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
)

// This also covers the safetensors reader.
func FuzzCheckpoint(f *testing.F) {
	tu.Seed(f, "../cmd/sriw/testdata/v1/*.safetensors")
	f.Fuzz(func(t *testing.T, data []byte) {
		if model, err := decodeFlow(data); !tu.BadInput(t, err) {
			_, err = model.Given(flow.Prompt{Condition: "a"})
			tu.BadInput(t, err)
		}
		if r, err := decodeResidual(data); !tu.BadInput(t, err) {
			s := joint.Sampler{Model: flow.Model{Field: r.Network, Fingerprint: r.Fingerprint, Condition: "a"}, Settings: r.Settings}
			tu.BadInput(t, r.Attach(&s))
			tu.BadInput(t, s.Check())
		}
	})
}

func FuzzImport(f *testing.F) {
	tu.Seed(f, "testdata/torch/legacy.pt", "testdata/torch/cuda.pt", "testdata/torch/bfloat16.*")
	f.Fuzz(func(t *testing.T, data []byte) {
		if net, layers, err := importMLP(data, ImportOptions{Activation: "silu"}); !tu.BadInput(t, err) && len(net.Size().Widths) != len(layers)+1 {
			t.Errorf("the layers %v have widths %v", layers, net.Size().Widths)
		}
	})
}
