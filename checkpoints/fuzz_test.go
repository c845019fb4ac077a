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

func FuzzImport(f *testing.F) {
	tu.Seed(f, "testdata/torch/legacy.pt", "testdata/torch/cuda.pt", "testdata/torch/bfloat16.*",
		"testdata/layouts/ema_list.pt", "testdata/layouts/out_of_order.pt", "testdata/layouts/scaled_numpy.pt")
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := (&Conversion{Flow: new(Flow)}).load(data, ConvertOptions{Std: "2"})
		if tu.BadInput(t, err) {
			return
		}
		first := s.all[0]
		if m, err := first.model(""); !tu.BadInput(t, err) && m.Field.Dim()+1 != first.order[0].in {
			t.Errorf("the layers %v give dimension %d", first.Layers, m.Field.Dim())
		}
	})
}
