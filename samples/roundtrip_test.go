package samples

import (
	"flag"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestAnySamplesRoundTrip(t *testing.T) {
	tu.OK(t, flag.Set("rapid.seed", "1"))
	dir := t.TempDir()
	rapid.Check(t, func(r *rapid.T) {
		size := rapid.IntRange(1, 4)
		h := Header{Sets: size.Draw(r, "sets"), N: size.Draw(r, "n"), Dim: size.Draw(r, "dim"), FirstSet: size.Draw(r, "first"), Weighted: true, Meta: []byte(`{"seed":1}`)}
		h.Columns = rapid.Permutation([]string{"=SUM(A1)", "a, \"b\"", "Größe; cm", "<script>"}).Draw(r, "columns")[:h.Dim]
		rows := h.Sets * h.N
		x := rapid.SliceOfN(rapid.Float32Range(-math.MaxFloat32, math.MaxFloat32), rows*h.Dim, rows*h.Dim).Draw(r, "x")
		logWeights := rapid.SliceOfN(rapid.Float64Range(-1e6, 1e6), rows, rows).Draw(r, "log weights")
		path := filepath.Join(dir, "s"+rapid.SampledFrom([]string{".csv", ".npz", ".safetensors"}).Draw(r, "format"))
		w := tu.Must(Create(path, h))
		tu.OK(t, w.Write(x, logWeights))
		tu.OK(t, w.Commit())
		got := tu.Must(Read(path))
		if !slices.Equal(got.X, x) || !slices.Equal(got.LogWeights, logWeights) || !slices.Equal(got.Columns, h.Columns) || got.FirstSet != h.FirstSet || string(got.Meta) != string(h.Meta) {
			r.Fatalf("got %+v", got)
		}
		if scanned, err := inParts(path, rapid.Int64Range(1, 100).Draw(r, "part")); err != nil || !reflect.DeepEqual(scanned, got) {
			r.Fatalf("in parts, got %+v and %v", scanned, err)
		}
	})
}
