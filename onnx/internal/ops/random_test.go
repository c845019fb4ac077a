package ops

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

// TestRandomCases holds each op of the table to what ONNX Runtime gave on random shapes and attributes.
// The cases run as the standard's do, so their gradients are checked too.
func TestRandomCases(t *testing.T) {
	folder := os.Getenv("SRIW_ONNX_CASES")
	if folder == "" {
		t.Skip("SRIW_ONNX_CASES names no folder from testdata/random_cases.py")
	}
	cases, gradients := 0, 0
	for _, op := range Names() {
		paths := testutil.Must(filepath.Glob(filepath.Join(folder, "random", op+"-*.onnx")))
		if len(paths) == 0 {
			t.Errorf("%s has no cases: give it a generator in testdata/generators.py", op)
		}
		for _, path := range paths {
			t.Run(strings.TrimSuffix(filepath.Base(path), ".onnx"), func(t *testing.T) {
				f := testutil.Must(onnxfile.Open(path))
				defer f.Close()
				survey, err := Check(f, names(f.Graph.Outputs)...)
				testutil.OK(t, err)
				if survey.Ops[op] == 0 {
					t.Fatalf("the case does not use %s", op)
				}
				c := standardCase{file: f, slack: 2e-5} // Sums of random terms cancel.
				c.run(t)
				cases, gradients = cases+1, gradients+c.gradients
			})
		}
	}
	t.Logf("%d cases of %d ops, with %d gradients", cases, len(Names()), gradients)
}
