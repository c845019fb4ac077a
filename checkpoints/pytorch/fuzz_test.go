package pytorch

import (
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func FuzzImport(f *testing.F) {
	tu.Seed(f, "testdata/torch/legacy.pt", "testdata/torch/cuda.pt", "testdata/torch/bfloat16.*",
		"testdata/layouts/ema_list.pt", "testdata/layouts/out_of_order.pt", "testdata/layouts/scaled_numpy.pt")
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := new(Conversion).load(data, Options{Std: "2"})
		if tu.BadInput(t, err) {
			return
		}
		first := s.all[0]
		if m, err := first.model(""); !tu.BadInput(t, err) && m.Field.Dim()+1 != first.order[0].in {
			t.Errorf("the layers %v give dimension %d", first.Layers, m.Field.Dim())
		}
	})
}
