package dataset

import (
	"slices"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func FuzzIDX(f *testing.F) {
	f.Add([]byte{0, 0, 8, 3, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 1, 7, 200})
	f.Fuzz(func(t *testing.T, data []byte) {
		a, err := decodeIDX(data)
		if tu.BadInput(t, err) {
			return
		}
		if s, err := a.images([]int{2, 2}); !tu.BadInput(t, err) && (slices.Min(s.Pixels) < 0 || slices.Max(s.Pixels) > 1) {
			t.Errorf("got %+v", s)
		}
	})
}
