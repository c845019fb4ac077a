package npy

import (
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func FuzzNPY(f *testing.F) {
	f.Add(append(Header(">f2", []int{2, 1}), 0x3c, 0, 0x40, 0))
	f.Add(EncodeString("meta"))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, err := DecodeString(data)
		tu.BadInput(t, err)
		if a, err := Decode(data); !tu.BadInput(t, err) && len(a.Data) != tu.Must(Count(a.Shape)) {
			t.Errorf("%d values have shape %v", len(a.Data), a.Shape)
		}
	})
}
