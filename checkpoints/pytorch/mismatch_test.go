package pytorch

import (
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/nets"
)

func TestMismatch(t *testing.T) {
	tu.Near(t, "an exact flow's mismatch", tu.Must(mismatch(t.Context(), nets.Three().Model())), 0, 0.02)

	// A field of zeros keeps N(0, I), whose true field is (2t − 1)·x/(t² + (1 − t)²).
	want := 0.0
	for _, at := range []float64{0.1, 0.3, 0.5, 0.7, 0.9} {
		want += (2*at - 1) * (2*at - 1) / (at*at + (1-at)*(1-at)) / 5
	}
	still := flow.FromGraph(11, func(x, _ *graph.Node) *graph.Node { return x.Scale(0) })
	tu.Near(t, "a still field's mismatch", tu.Must(mismatch(t.Context(), flow.Model{Field: still})), want, 0.03)
}
