package checkpoints

import (
	"testing"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
)

// This also covers the safetensors reader.
func FuzzCheckpoint(f *testing.F) {
	tu.Seed(f, "../cmd/sriw/testdata/v1/*.safetensors", "../cmd/sriw/testdata/v3/*.safetensors")
	f.Fuzz(func(t *testing.T, data []byte) {
		if model, err := decodeFlow(data); !tu.BadInput(t, err) {
			_, err = model.Given(flow.Prompt{Condition: "a"})
			tu.BadInput(t, err)
		}
		if tilt, err := decodeTilt(data); !tu.BadInput(t, err) {
			tilt.Noise.Noise(tilt.Settings, 0, 0)
		}
		if r, err := decodeResidual(data); !tu.BadInput(t, err) {
			s := joint.Sampler{Model: flow.Model{Field: r.Network, Fingerprint: r.Fingerprint, Condition: "a"}, Settings: r.Settings}
			tu.BadInput(t, r.Attach(&s))
			tu.BadInput(t, s.Check())
		}
	})
}
