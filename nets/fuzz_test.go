package nets_test

import (
	"math"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/nets"
)

func FuzzMixture(f *testing.F) {
	f.Add([]byte(`{"weights": [2, 1], "means": [[-1, 0], [1, 0]], "variances": [0.1, [1, 2]], "path": "vp"}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := nets.ParseMixture(data); !tu.BadInput(t, err) && math.IsNaN(m.LogDensity(make([]float32, m.Dim()), 0.5)) {
			t.Errorf("%+v has no density", m.Spec())
		}
	})
}
