package onnx

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

// record is what testdata/exports.py writes beside a file.
type record struct {
	X, T, V, Slope []float32
	Given          []flow.Input
}

func recordOf(path string) *record {
	r := new(record)
	data := testutil.Must(os.ReadFile(strings.TrimSuffix(path, ".onnx") + ".json"))
	return testutil.Must(r, json.Unmarshal(data, r))
}

func velocity(t *testing.T, n *Network, x, times []float32) []float32 {
	t.Helper()
	v := make([]float32, len(x))
	testutil.OK(t, n.model.Field.Velocity(t.Context(), v, x, times))
	return v
}

func gap(a, b []float32) (most float64) {
	for i := range a {
		most = max(most, math.Abs(float64(a[i]-b[i])))
	}
	return most
}

func matchPyTorch(t *testing.T, folder string, files int) {
	paths := testutil.Must(filepath.Glob(filepath.Join(folder, "*.onnx")))
	if len(paths) != files {
		t.Errorf("%s has %d networks, want %d", folder, len(paths), files)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			r := recordOf(path)
			n, err := Open(t.Context(), path, Options{Given: r.Given})
			testutil.OK(t, err)
			v := velocity(t, n, r.X, r.T)
			testutil.Close(t, v, r.V, 1e-4)

			field := n.model.Field.(flow.Differentiable)
			p := testutil.Must(graph.Compile(func(g *graph.Graph) []*graph.Node {
				x := g.Input(len(r.T), field.Dim())
				return graph.VJP(field.Graph(x, g.Input(len(r.T), 1)), x, x)
			}))
			slope := testutil.Must(p.Run(r.X, r.T))[0]
			testutil.Close(t, slope, r.Slope, 1e-4*max(1, float64(slices.Max(r.Slope))))
			t.Logf("the output is within %.1e, and the gradient within %.1e", gap(v, r.V), gap(slope, r.Slope))
		})
	}
}

func TestFixturesMatchPyTorch(t *testing.T) { matchPyTorch(t, "testdata", 12) }

func TestPublicNetworksMatchPyTorch(t *testing.T) {
	folder := os.Getenv("SRIW_ONNX_CASES")
	if folder == "" {
		t.Skip("SRIW_ONNX_CASES names no folder from testdata/cases.py")
	}
	matchPyTorch(t, filepath.Join(folder, "networks"), 12)
}

// Rows go through blocks, groups of one time and chunks, none of which may change them.
func TestAnyNumberOfRows(t *testing.T) {
	for _, name := range []string{"unet_batch1", "transformer_batch2"} {
		path := "testdata/" + name + ".onnx"
		r := recordOf(path)
		n := testutil.Must(Open(t.Context(), path, Options{Given: r.Given}))
		dim := n.model.Field.Dim()
		for _, c := range []struct{ groups, each int }{{1, 1}, {1, 5}, {3, 2}, {3, 3}, {2, 1501}} {
			var x, times, want []float32
			for i := range c.groups {
				x = append(x, slices.Repeat(r.X[i*dim:][:dim], c.each)...)
				want = append(want, slices.Repeat(r.V[i*dim:][:dim], c.each)...)
				times = append(times, slices.Repeat(r.T[i:i+1], c.each)...)
			}
			testutil.Close(t, velocity(t, n, x, times), want, 1e-4)
		}
	}
}
