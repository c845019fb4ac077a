package samples

import (
	"os"
	"path/filepath"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func FuzzSamples(f *testing.F) {
	tu.Seed(f, "../cmd/sriw/testdata/v1/samples.*")
	path := filepath.Join(f.TempDir(), "samples")
	f.Fuzz(func(t *testing.T, data []byte) {
		tu.OK(t, os.WriteFile(path, data, 0o644))
		s, err := Read(path)
		if !tu.BadInput(t, err) && (len(s.X) == 0 || len(s.X) != s.Sets*s.N*s.Dim || s.Weighted && len(s.LogWeights) != s.Sets*s.N) {
			t.Errorf("got %+v", s)
		}
		if s, err = inParts(path, 40); !tu.BadInput(t, err) && len(s.X) != s.Sets*s.N*s.Dim {
			t.Errorf("in parts, got %+v", s)
		}
	})
}
